"""How do policies compare on a grid? `simulate`, `bench`, `submit` and `plot`."""
