"""The `hedged` policy: it times what lasts, and then hedges the next step."""
