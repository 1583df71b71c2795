"""The kinds of device that take orders: a contract, a registry, and a folder a kind. See docs/architecture.md."""
