"""How far from the optimum is a plan? `bounds`, of chapter 3."""
