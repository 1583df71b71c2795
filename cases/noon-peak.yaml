# Made up, to show services that pay. See docs/flexibility.md.
format: anmctl-case/1
name: noon-peak
description: A solar farm that overloads its line around noon, and water heaters that can run then instead of later
base_mva: 1
slack: {bus: grid, vm_pu: 1.0}
penalty_eur_per_pu: 10000
prices:
  market: [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]
loss_price: market
processes:
  sun: {model: 'builtin:pv'}
  demand: {model: 'builtin:demand', per_device: true}
buses:
- {name: grid, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: village, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
branches:
- {name: line, from_bus: grid, to_bus: village, r_pu: 0.003, x_pu: 0.003, rating_mva: 3}
loads:
- name: north
  bus: village
  process: demand
  scale_mw: 0.4
  flex:
    level: low
    fee_eur: 4
    signal_mw: &heaters [
      0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2,           # 0.4 MWh in two hours,
      0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,   # kept as heat for four,
      -0.1, -0.1, -0.1, -0.1, -0.1, -0.1, -0.1, -0.1,   # and spared in the four after those
      -0.1, -0.1, -0.1, -0.1, -0.1, -0.1, -0.1, -0.1]
- {name: centre, bus: village, process: demand, scale_mw: 0.4, flex: {level: medium, fee_eur: 4, signal_mw: *heaters}}
- {name: south, bus: village, process: demand, scale_mw: 0.4, flex: {level: high, fee_eur: 4, signal_mw: *heaters}}
generators:
- {name: farm, bus: village, process: sun, scale_mw: 12, control: {price: market}}
