"""The commands that run a campaign, and draw its results."""
