# The sizes and costs from which `anmctl reinforce` proposes options. Replace them with your own.
# Cables are pandapower's standard types, which end at 24 kV: above that, the 12/20 kV type stands in.
# Cables and transformers cost what eDisGo assumes for rural grids, whatever their size.
# The rest is made up, and a finding says so until you take it off the list below.
format: anmctl-catalogue/1
made_up: [tap_changers, battery, open_points_eur, life_years]
frequency_hz: 50
cables:
- {name: NAYY 4x150 SE, up_to_kv: 1, rating_a: 270, r_ohm_per_km: 0.208, x_ohm_per_km: 0.08, c_nf_per_km: 261, eur_per_km: 60000, life_years: 40}
- {name: NA2XS2Y 1x240, up_to_kv: 12, rating_a: 416, r_ohm_per_km: 0.122, x_ohm_per_km: 0.105, c_nf_per_km: 456, eur_per_km: 80000, life_years: 40}
- {name: NA2XS2Y 1x240, up_to_kv: 36, rating_a: 421, r_ohm_per_km: 0.122, x_ohm_per_km: 0.112, c_nf_per_km: 304, eur_per_km: 80000, life_years: 40}
transformers:
- {up_to_kv: 25, mva: 0.63, cost_eur: 10000, life_years: 40}
- {up_to_kv: 150, mva: 40, cost_eur: 1000000, life_years: 40}
- {up_to_kv: 150, mva: 63, cost_eur: 1000000, life_years: 40}
tap_changers:
- {up_to_kv: 25, step_pct: 2.5, positions: 4, cost_eur: 20000, life_years: 30}
- {up_to_kv: 150, step_pct: 1.5, positions: 9, cost_eur: 250000, life_years: 30}
battery: {hours: 2, eur_per_mwh: 350000, life_years: 15}
open_points_eur: 5000
