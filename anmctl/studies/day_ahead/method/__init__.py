"""The day-ahead reservation of flexible loads on a scenario tree, of chapter 2."""
