"""Shares out a grid's room among sites, each step on its own and on the AC model, for many steps at once."""
