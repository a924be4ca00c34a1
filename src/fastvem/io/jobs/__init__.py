"""What `worker.py` runs: a script for each library, with a function `run`. They import nothing of fastvem."""
