"""`headroom`: what can connect at each bus, firmly and flexibly."""
