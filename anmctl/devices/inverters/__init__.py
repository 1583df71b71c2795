"""The inverters of generators, which follow curves of their own and take no orders."""
