"""How `hedged` shares the grid's room among chargers and heat pumps."""
