"""The Pyomo engine: (5.48) to (5.88) written out, for any solver that Pyomo drives."""
