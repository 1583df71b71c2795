"""The fast engine's methods for hundreds of devices: a sparse relaxation, whose whole numbers are then rounded."""
