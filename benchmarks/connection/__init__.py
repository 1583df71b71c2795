"""`connect` and `headroom` against pandapower and power-grid-model."""
