"""Checks a policy's orders on the AC model before they leave, and mends those that would do harm."""
