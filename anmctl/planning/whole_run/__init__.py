"""The cheapest orders for a whole run whose future is known. See docs/optimum.md."""
