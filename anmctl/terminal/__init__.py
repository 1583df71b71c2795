"""What every command shares: its common options, and how it prints."""
