# Made up, and written by scripts/build_street.py. See docs/phases.md and docs/homes.md.
format: "anmctl-case/1"
name: "homes-winter"
description: "A street whose 33 homes take up PV, chargers and heat pumps, in winter"
base_mva: 0.1
slack:
  "bus": "grid"
  "vm_pu": 1.04
penalty_eur_per_pu: 1000
prices:
  "market": [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]
loss_price: "market"
processes:
  "sun": {model: "builtin:pv"}
  "demand": {model: "builtin:demand", per_device: true}
  "outdoor": {model: "builtin:winter"}
buses:
- {name: "grid", vn_kv: 20, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "0", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "1", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "2", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "3", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "4", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "5", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "6", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "7", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "8", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "9", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "10", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: "11", vn_kv: 0.4, vm_min_pu: 0.9, vm_max_pu: 1.1}
transformers:
- {name: "transformer", mva: 0.25, x_pct: 3.8, leads: true, windings: [{bus: "grid", connection: "delta", kv: 20, r_pct: 0.6}, {bus: "0", kv: 0.4, r_pct: 0.6}]}
lines:
- {from_bus: "0", to_bus: "1", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "1", to_bus: "2", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "2", to_bus: "3", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "3", to_bus: "4", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "4", to_bus: "5", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "5", to_bus: "6", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "6", to_bus: "7", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "7", to_bus: "8", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "4", to_bus: "9", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "9", to_bus: "10", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
- {from_bus: "10", to_bus: "11", r_ohm: 0.32, x_ohm: 0.075, r0_ohm: 1.28, x0_ohm: 0.3, length_km: 0.045, rating_a: 220}
loads:
- {name: "home 1a", bus: "1", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 1b", bus: "1", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 1c", bus: "1", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 2a", bus: "2", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 2b", bus: "2", phases: [3], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 2c", bus: "2", phases: [3], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 3a", bus: "3", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 3b", bus: "3", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 3c", bus: "3", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 4a", bus: "4", phases: [3], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 4b", bus: "4", phases: [3], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 4c", bus: "4", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 5a", bus: "5", phases: [3], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 5b", bus: "5", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 5c", bus: "5", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 6a", bus: "6", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 6b", bus: "6", phases: [3], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 6c", bus: "6", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 7a", bus: "7", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 7b", bus: "7", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 7c", bus: "7", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 8a", bus: "8", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 8b", bus: "8", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 8c", bus: "8", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 9a", bus: "9", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 9b", bus: "9", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 9c", bus: "9", phases: [3], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 10a", bus: "10", phases: [3], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 10b", bus: "10", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 10c", bus: "10", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 11a", bus: "11", phases: [2], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 11b", bus: "11", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
- {name: "home 11c", bus: "11", phases: [1], process: "demand", scale_mw: 0.0012, tan_phi: 0.2}
generators:
- {name: "home 1a roof", bus: "1", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.5}
- {name: "home 1b roof", bus: "1", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.924242}
- {name: "home 1c roof", bus: "1", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.530303}
- {name: "home 2a roof", bus: "2", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.681818}
- {name: "home 2b roof", bus: "2", phases: [3], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.257576}
- {name: "home 2c roof", bus: "2", phases: [3], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.469697}
- {name: "home 3a roof", bus: "3", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.560606}
- {name: "home 3b roof", bus: "3", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.19697}
- {name: "home 3c roof", bus: "3", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.318182}
- {name: "home 4a roof", bus: "4", phases: [3], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.227273}
- {name: "home 4b roof", bus: "4", phases: [3], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.590909}
- {name: "home 4c roof", bus: "4", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.106061}
- {name: "home 5a roof", bus: "5", phases: [3], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.075758}
- {name: "home 5b roof", bus: "5", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.348485}
- {name: "home 5c roof", bus: "5", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.045455}
- {name: "home 6a roof", bus: "6", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.712121}
- {name: "home 6b roof", bus: "6", phases: [3], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.409091}
- {name: "home 6c roof", bus: "6", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.378788}
- {name: "home 7a roof", bus: "7", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.863636}
- {name: "home 7b roof", bus: "7", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.015152}
- {name: "home 7c roof", bus: "7", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.772727}
- {name: "home 8a roof", bus: "8", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.80303}
- {name: "home 8b roof", bus: "8", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.893939}
- {name: "home 8c roof", bus: "8", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.742424}
- {name: "home 9a roof", bus: "9", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.136364}
- {name: "home 9b roof", bus: "9", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.166667}
- {name: "home 9c roof", bus: "9", phases: [3], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.287879}
- {name: "home 10a roof", bus: "10", phases: [3], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.984848}
- {name: "home 10b roof", bus: "10", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.651515}
- {name: "home 10c roof", bus: "10", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.954545}
- {name: "home 11a roof", bus: "11", phases: [2], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.439394}
- {name: "home 11b roof", bus: "11", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.621212}
- {name: "home 11c roof", bus: "11", phases: [1], process: "sun", scale_mw: 0.004, control: {price: "market"}, inverter: {rating_mva: 0.011, volt_var: "ieee1547-b", volt_watt: "ieee1547"}, from_uptake: 0.833333}
chargers:
- {name: "home 1a charger", bus: "1", max_mw: 0.011, visits: {}, from_uptake: 0.924242}
- {name: "home 1b charger", bus: "1", max_mw: 0.011, visits: {}, from_uptake: 0.348485}
- {name: "home 1c charger", bus: "1", max_mw: 0.011, visits: {}, from_uptake: 0.621212}
- {name: "home 2a charger", bus: "2", max_mw: 0.011, visits: {}, from_uptake: 0.257576}
- {name: "home 2b charger", bus: "2", max_mw: 0.011, visits: {}, from_uptake: 0.5}
- {name: "home 2c charger", bus: "2", max_mw: 0.011, visits: {}, from_uptake: 0.742424}
- {name: "home 3a charger", bus: "3", max_mw: 0.011, visits: {}, from_uptake: 0.439394}
- {name: "home 3b charger", bus: "3", max_mw: 0.011, visits: {}, from_uptake: 0.409091}
- {name: "home 3c charger", bus: "3", max_mw: 0.011, visits: {}, from_uptake: 0.166667}
- {name: "home 4a charger", bus: "4", max_mw: 0.011, visits: {}, from_uptake: 0.712121}
- {name: "home 4b charger", bus: "4", max_mw: 0.011, visits: {}, from_uptake: 0.681818}
- {name: "home 4c charger", bus: "4", max_mw: 0.011, visits: {}, from_uptake: 0.015152}
- {name: "home 5a charger", bus: "5", max_mw: 0.011, visits: {}, from_uptake: 0.227273}
- {name: "home 5b charger", bus: "5", max_mw: 0.011, visits: {}, from_uptake: 0.893939}
- {name: "home 5c charger", bus: "5", max_mw: 0.011, visits: {}, from_uptake: 0.378788}
- {name: "home 6a charger", bus: "6", max_mw: 0.011, visits: {}, from_uptake: 0.590909}
- {name: "home 6b charger", bus: "6", max_mw: 0.011, visits: {}, from_uptake: 0.772727}
- {name: "home 6c charger", bus: "6", max_mw: 0.011, visits: {}, from_uptake: 0.651515}
- {name: "home 7a charger", bus: "7", max_mw: 0.011, visits: {}, from_uptake: 0.19697}
- {name: "home 7b charger", bus: "7", max_mw: 0.011, visits: {}, from_uptake: 0.954545}
- {name: "home 7c charger", bus: "7", max_mw: 0.011, visits: {}, from_uptake: 0.287879}
- {name: "home 8a charger", bus: "8", max_mw: 0.011, visits: {}, from_uptake: 0.833333}
- {name: "home 8b charger", bus: "8", max_mw: 0.011, visits: {}, from_uptake: 0.560606}
- {name: "home 8c charger", bus: "8", max_mw: 0.011, visits: {}, from_uptake: 0.984848}
- {name: "home 9a charger", bus: "9", max_mw: 0.011, visits: {}, from_uptake: 0.469697}
- {name: "home 9b charger", bus: "9", max_mw: 0.011, visits: {}, from_uptake: 0.530303}
- {name: "home 9c charger", bus: "9", max_mw: 0.011, visits: {}, from_uptake: 0.136364}
- {name: "home 10a charger", bus: "10", max_mw: 0.011, visits: {}, from_uptake: 0.075758}
- {name: "home 10b charger", bus: "10", max_mw: 0.011, visits: {}, from_uptake: 0.318182}
- {name: "home 10c charger", bus: "10", max_mw: 0.011, visits: {}, from_uptake: 0.80303}
- {name: "home 11a charger", bus: "11", max_mw: 0.011, visits: {}, from_uptake: 0.106061}
- {name: "home 11b charger", bus: "11", max_mw: 0.011, visits: {}, from_uptake: 0.045455}
- {name: "home 11c charger", bus: "11", max_mw: 0.011, visits: {}, from_uptake: 0.863636}
heat_pumps:
- {name: "home 1a heat pump", bus: "1", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.318182}
- {name: "home 1b heat pump", bus: "1", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.136364}
- {name: "home 1c heat pump", bus: "1", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.590909}
- {name: "home 2a heat pump", bus: "2", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.80303}
- {name: "home 2b heat pump", bus: "2", phases: [3], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.19697}
- {name: "home 2c heat pump", bus: "2", phases: [3], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.348485}
- {name: "home 3a heat pump", bus: "3", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.712121}
- {name: "home 3b heat pump", bus: "3", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.954545}
- {name: "home 3c heat pump", bus: "3", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.893939}
- {name: "home 4a heat pump", bus: "4", phases: [3], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.681818}
- {name: "home 4b heat pump", bus: "4", phases: [3], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.772727}
- {name: "home 4c heat pump", bus: "4", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.560606}
- {name: "home 5a heat pump", bus: "5", phases: [3], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.409091}
- {name: "home 5b heat pump", bus: "5", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.5}
- {name: "home 5c heat pump", bus: "5", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.227273}
- {name: "home 6a heat pump", bus: "6", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.015152}
- {name: "home 6b heat pump", bus: "6", phases: [3], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.833333}
- {name: "home 6c heat pump", bus: "6", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.257576}
- {name: "home 7a heat pump", bus: "7", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.045455}
- {name: "home 7b heat pump", bus: "7", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.530303}
- {name: "home 7c heat pump", bus: "7", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.439394}
- {name: "home 8a heat pump", bus: "8", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.924242}
- {name: "home 8b heat pump", bus: "8", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.287879}
- {name: "home 8c heat pump", bus: "8", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.106061}
- {name: "home 9a heat pump", bus: "9", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.469697}
- {name: "home 9b heat pump", bus: "9", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.621212}
- {name: "home 9c heat pump", bus: "9", phases: [3], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.863636}
- {name: "home 10a heat pump", bus: "10", phases: [3], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.075758}
- {name: "home 10b heat pump", bus: "10", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.651515}
- {name: "home 10c heat pump", bus: "10", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.378788}
- {name: "home 11a heat pump", bus: "11", phases: [2], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.742424}
- {name: "home 11b heat pump", bus: "11", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.166667}
- {name: "home 11c heat pump", bus: "11", phases: [1], max_mw: 0.003, loss_kw_per_k: 0.2, capacity_kwh_per_k: 10, outdoor: "outdoor", from_uptake: 0.984848}
