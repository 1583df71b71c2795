"""Layouts that are not a header over a time a row. Each is rewritten as such a table, and then read like any other."""
