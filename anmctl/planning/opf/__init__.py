"""The multi-period AC optimal power flow with reserved flexible loads, of chapters 2 and 3."""
