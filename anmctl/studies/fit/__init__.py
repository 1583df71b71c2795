"""Which model describes this series? `fit-models`."""
