"""One small mesh in every format, written from the formats' descriptions. `shape.py` shows it."""
