name: reinforce
description: Ten years of growing wind on the 33-bus system, in two scenarios.
case: case33
years: 10
discount_rate: 0.05
scenarios:
- {name: slow, weight: 2, growth_pct: {wind: 2}}
- {name: fast, weight: 1, growth_pct: {wind: 6}}
policy: pro-rata           # a rule that takes seconds. The default, hedged, takes minutes
days: 8
