"""Speed workloads, reference flows and the paper's studies. They are not part of the installed package."""
