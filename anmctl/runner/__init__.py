"""Runs work on processes and clusters, and stores what comes of it. It knows no study."""
