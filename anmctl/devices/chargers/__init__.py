"""Chargers of cars, whose visits come from a file or from a model."""
