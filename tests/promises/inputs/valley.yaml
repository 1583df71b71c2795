# Every kind of device that the release had, on a grid that a windy night congests.
format: anmctl-case/1
name: valley
description: A wind farm and a village at the end of a long line
base_mva: 10
slack: {bus: grid, vm_pu: 1.02, va_deg: 0}
penalty_eur_per_pu: 10000
prices:
  market: [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]
  green: [95, 88, 85, 81, 80, 84, 91, 98, 99, 99, 99, 99, 99, 99, 97, 96, 97, 99, 99, 99, 99, 99, 99, 99]
loss_price: market
processes:
  wind: {model: "builtin:wind"}
  demand: {model: "builtin:demand", per_device: true}
  river: {value: 0.8}
buses:
- {name: grid, vn_kv: 110, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: busbar, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05, b_pu: 0.01, aliases: [coupler]}
- {name: hill, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: town, vn_kv: 10, vm_min_pu: 0.94, vm_max_pu: 1.06, g_pu: 0.001}
branches:
- {name: transformer, from_bus: grid, to_bus: busbar, r_pu: 0.002, x_pu: 0.05, rating_mva: 20, shift_deg: 30}
- {from_bus: busbar, to_bus: hill, r_pu: 0.09, x_pu: 0.06, b_pu: 0.002, rating_mva: 7}
- {name: feeder, from_bus: busbar, to_bus: town, r_pu: 0.02, x_pu: 0.1, g_pu: 0.0005, tap: 0.99, rating_mva: null}
loads:
- name: village
  bus: hill
  process: demand
  scale_mw: 2
  tan_phi: 0.3
  flex: {fee_eur: 0.5, signal_mw: [0.3, 0.3, -0.2, -0.2, -0.2]}
- name: works
  bus: town
  process: demand
  scale_mw: 3
  q_process: river
  scale_mvar: 1
  flex: {level: high, fee_eur: 2, signal_mw: [-0.4, 0.1, 0.3]}
generators:
- name: farm
  bus: hill
  process: wind
  scale_mw: 9
  curve: {cut_in_ms: 3.5, rated_ms: 9.5, cut_out_ms: 25}
  control: {price: green, q_min_mvar: -2, q_max_mvar: 2, q_upper: [-0.2, 2.6], q_lower: [0.2, -2.6]}
- {name: mill, bus: hill, process: river, scale_mw: 1, control: {price: market}}
- {name: weir, bus: town, process: river, scale_mw: 0.5, tan_phi: 0.1}
batteries:
- name: store
  bus: hill
  capacity_mwh: 2
  initial_mwh: 0.5
  charge_mw: 1
  discharge_mw: 0.8
  charge_efficiency: 0.92
  discharge_efficiency: 0.9
  wear_eur_per_mwh: 5
  price: market
  value_eur_per_mwh: 40
  q_min_mvar: -0.3
  q_max_mvar: 0.3
tap_changers:
- {name: main, branch: transformer, step_pct: 1.25, lowest: -4, highest: 4, position: -1, max_moves: 2, cost_eur: 0.2}
- name: local
  branch: feeder
  step_pct: 1
  lowest: -6
  highest: 8
  regulator: {vm_lower_pu: 0.99, vm_upper_pu: 1.01, bus: town}
