"""How large should a microgrid be? `size-microgrid`, of appendix A."""
