"""The machine: threads, ranks, memory and progress."""
