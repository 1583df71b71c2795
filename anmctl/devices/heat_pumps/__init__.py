"""Heat pumps, each with the building that it keeps warm."""
