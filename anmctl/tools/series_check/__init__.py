"""The part of `anmctl check` that shows how a series is read: in words, as a clean file, and in a picture."""
