"""Tap changers, moved by order or by a regulator. They alone change the network, and not what is injected."""
