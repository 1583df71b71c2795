"""Operating envelopes: limits on export and import that are safe whichever customers use theirs."""
