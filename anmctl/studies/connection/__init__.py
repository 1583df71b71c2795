"""What can connect where, and how much of it is curtailed: `connect` and `headroom`. See docs/connect.md."""
