# The 14 instances of Table 3.2. The dissertation gives no profiles, fees or prices, so these are ours.
# docs/bounds.md describes the keys.
case: [ww6, ch9, ieee14, anm6]
cost: [generation, curtailment]   # anm6 has no generation costs
periods: [4, 8]
hours: 24
time_limit_s: 600                 # out of reach, so that the table is the same on any machine
ratings: current                  # as in section 2.4.4

flexible_loads: 4                 # the largest: 3, 3, 4 and 2 of them, as in Table 3.1
flexible_share: 0.2
fee_eur_per_mw: 5

curtailment_eur_per_mwh: 100      # the market price and a lost green certificate
loss_eur_per_mwh: 50              # the market price
export_share: 0.25

# Three hours a value, from midnight: a windy night, and an evening peak.
demand:           [0.72, 0.70, 0.85, 0.95, 0.92, 0.93, 1.00, 0.85]
generation_price: [0.85, 0.70, 1.00, 1.20, 1.05, 1.00, 1.20, 1.05]
availability:     [0.80, 0.75, 0.60, 0.45, 0.35, 0.30, 0.40, 0.60]
processes:                        # anm6, on a day of both wind and sun
  wind:           [0.95, 0.95, 0.90, 0.90, 0.85, 0.80, 0.80, 0.85]
  sun:            [0.00, 0.00, 0.30, 0.85, 0.90, 0.45, 0.05, 0.00]
