"""The entry point, which gathers the commands."""
