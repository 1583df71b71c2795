# The case study of section 2.5, reconstructed: three periods, eight scenarios and two flexible loads.
# docs/day-ahead.md describes the keys.
case: anm6
first_quarter: 32           # 08:00
period_minutes: 120

profiles:                   # both loads peak in the first two periods
  homes: [1.0, 0.95, 0.5]
  industry: [1.0, 1.0, 0.6]

flex_price: 30              # a reservation costs flex_price × fee, in €
flexible_loads:
  residential: {fee: 1, down_mw: 0.8, up_mw: [0.4, 0.4, 1.5]}
  industrial: {fee: 1.5, down_mw: 0.8, up_mw: [0.4, 0.4, 1.5]}
price_sweep: [0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80]

tree:                       # shares of each plant's capacity, which spread out as time goes on
- probability: 0.5
  values: {wind: 0.50, sun: 0.30}
  then:
  - probability: 0.5
    values: {wind: 0.40, sun: 0.40}
    then:
    - {probability: 0.4, values: {wind: 0.25, sun: 0.35}}
    - {probability: 0.6, values: {wind: 0.50, sun: 0.50}}
  - probability: 0.5
    values: {wind: 0.55, sun: 0.50}
    then:
    - {probability: 0.5, values: {wind: 0.45, sun: 0.45}}
    - {probability: 0.5, values: {wind: 0.65, sun: 0.65}}
- probability: 0.5
  values: {wind: 0.60, sun: 0.35}
  then:
  - probability: 0.6
    values: {wind: 0.60, sun: 0.45}
    then:
    - {probability: 0.6, values: {wind: 0.55, sun: 0.50}}
    - {probability: 0.4, values: {wind: 0.70, sun: 0.65}}
  - probability: 0.4
    values: {wind: 0.65, sun: 0.55}
    then:
    - {probability: 0.7, values: {wind: 0.50, sun: 0.90}}
    - {probability: 0.3, values: {wind: 0.65, sun: 0.85}}
