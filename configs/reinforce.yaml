name: reinforce
description: Ten years of growing wind and demand on the 77-bus system, in two scenarios.
case: case77-year
years: 10
discount_rate: 0.05
growth_pct: {demand: 1, sun: 5}
scenarios:
- {name: slow, weight: 2, growth_pct: {wind: 5}}
- {name: fast, weight: 1, growth_pct: {wind: 10}}
policy: pro-rata           # a rule that takes seconds. The default, hedged, takes minutes
