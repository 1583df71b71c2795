"""Runs an OpenDSS script in a confined child process, and brings back a plain description of its circuit."""
