"""Which scenarios stand for the future? `build-tree`."""
