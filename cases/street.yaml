# Made up, and written by scripts/build_street.py. See docs/phases.md and docs/homes.md.
format: "anmctl-case/1"
name: "street"
description: "A low-voltage street of 33 homes with rooftop PV, each on one phase"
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
- {name: "roof 1a", bus: "1", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 1b", bus: "1", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 1c", bus: "1", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 2a", bus: "2", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 2b", bus: "2", phases: [3], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 2c", bus: "2", phases: [3], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 3a", bus: "3", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 3b", bus: "3", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 3c", bus: "3", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 4a", bus: "4", phases: [3], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 4b", bus: "4", phases: [3], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 4c", bus: "4", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 5a", bus: "5", phases: [3], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 5b", bus: "5", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 5c", bus: "5", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 6a", bus: "6", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 6b", bus: "6", phases: [3], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 6c", bus: "6", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 7a", bus: "7", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 7b", bus: "7", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 7c", bus: "7", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 8a", bus: "8", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 8b", bus: "8", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 8c", bus: "8", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 9a", bus: "9", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 9b", bus: "9", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 9c", bus: "9", phases: [3], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 10a", bus: "10", phases: [3], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 10b", bus: "10", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 10c", bus: "10", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 11a", bus: "11", phases: [2], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 11b", bus: "11", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
- {name: "roof 11c", bus: "11", phases: [1], process: "sun", scale_mw: 0.006, control: {price: "market"}}
