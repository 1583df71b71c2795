"""`import --powers`: the user's measured series, on the devices of their grid. See docs/powers.md."""
