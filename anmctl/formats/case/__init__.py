"""`anmctl-case/1` files."""
