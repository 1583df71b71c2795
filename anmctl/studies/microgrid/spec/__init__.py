"""A microgrid's spec, and the series that it names."""
