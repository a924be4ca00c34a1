"""The speed suite: `make bench-quick` and `make bench`. No test in it asserts a time."""
