"""Shares a grid's room among sites by an operator's rules of access, on the AC model. See docs/connect.md.

`dispatch` works a whole run, and is where to start reading. Each `turn` of it hands batches of steps to `ascent`,
which raises the sites' powers by one of the `rules` for as long as the `ceilings` of the `scheme` permit.
"""
