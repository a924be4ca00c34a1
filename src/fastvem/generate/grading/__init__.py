"""The stages of a graded mesh. `steps.py` goes through them in turn. Points are complex numbers here."""
