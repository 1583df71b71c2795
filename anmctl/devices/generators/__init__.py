"""Generators that take limits and reactive set-points."""
