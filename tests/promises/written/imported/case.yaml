# Batteries with no efficiency_percent get 95% each way: storage 0.
# A missing lower voltage limit is 0.95 p.u. (--vm-min), at buses: 1, 2.
# A missing upper voltage limit is 1.05 p.u. (--vm-max), at buses: 1, 2.
# The slack voltage is constant (--slack-vm): bus 0 at 1 p.u.
# Generators of kind wind (--kind): sgen 0.
# Demand, wind and sun follow the built-in models, each drawn once for all its devices.
# The file's power is a generator's rating, and the top of a load's mean daily profile.
# Controllable (--control), with Q from -25% to 25% of their rating: sgen 0.
# Storage becomes a battery at the policy's orders, and drops its own schedule: storage 0.
# The 1 largest loads are flexible: each can shift up to 10% of its peak within 1.5 to 6 hours, at 5 €/MWh (--flex-price).
# Tap changers are ordered, at 0.5 € a move: trafo 0.
# Curtailment and losses cost 30 to 60 €/MWh (--price), and curtailed wind 60 €/MWh more (--wind-premium).
# The base is 1 MVA (--base-mva): in a quarter-hour, 1 MVA of overload costs 10,000 €, and 0.01 p.u. past a bus's voltage limit 100 €.
format: "anmctl-case/1"
name: "net"
description: "Imported from net.json."
base_mva: 1
slack:
- {bus: "0", vm_pu: 1, va_deg: 0}
penalty_eur_per_pu: 10000
prices:
  "market": [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]
  "wind": [105, 98, 95, 91, 90, 94, 101, 108, 113, 115, 116, 117, 114, 111, 107, 106, 107, 112, 119, 120, 114, 112, 111, 109]
loss_price: "market"
processes:
  "demand": {model: "builtin:demand"}
  "wind": {model: "builtin:wind"}
buses:
- {name: "0", vn_kv: 110, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: "1", vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: "2", vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
branches:
- {name: "line 0", from_bus: "1", to_bus: "2", r_pu: 0.00626, x_pu: 0.00264, rating_mva: 8.72953607015, b_pu: 0.217146884216}
- {name: "trafo 0", from_bus: "0", to_bus: "1", r_pu: 0.000163923678659, x_pu: 0.0047972633612, rating_mva: 25, g_pu: 0.0139996438934, b_pu: -0.0105000907789, shift_deg: 150}
loads:
- {name: "load 0", bus: "2", process: "demand", scale_mw: 2, tan_phi: 0.25, flex: {fee_eur: 0.5, signal_mw: [-0.1, -0.2, -0.1, 0.1, 0.2, 0.1]}}
generators:
- {name: "sgen 0", bus: "2", process: "wind", scale_mw: 9, curve: {cut_in_ms: 3.5, rated_ms: 9.35, cut_out_ms: 25}, control: {price: "wind", q_min_mvar: -2.25, q_max_mvar: 2.25, q_upper: [-0.24, 3.06], q_lower: [0.24, -3.06]}}
batteries:
- {name: "storage 0", bus: "2", capacity_mwh: 2, initial_mwh: 1, charge_mw: 0.5, discharge_mw: 0.5, charge_efficiency: 0.95, discharge_efficiency: 0.95, q_min_mvar: 0, q_max_mvar: 0}
tap_changers:
- {name: "trafo 0", branch: "trafo 0", step_pct: 1.5, lowest: -9, highest: 9, position: 0, cost_eur: 0.5}
