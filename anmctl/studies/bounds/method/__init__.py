"""Lower and upper bounds on the multi-period OPF of chapter 3."""
