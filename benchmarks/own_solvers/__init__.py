"""Our solvers against libraries that do their job. `__main__` has the method."""
