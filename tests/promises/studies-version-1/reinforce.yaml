case: case.yaml
years: 2
days: 2
growth_pct: {demand: 20}
policy: lifo
options:
- {name: cable, cost_eur: 100000, branch: line, rating_mva: 8}
