"""`Flow` and its questions: forces, probes, the stream function, errors."""
