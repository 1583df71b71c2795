# Made up, and small enough for dynamic programming to find its best policy. See docs/optimum.md.
format: anmctl-case/1
name: evening-peak
description: One line, an evening peak that overloads it on some days, and a battery to keep in reserve
base_mva: 10
slack: {bus: grid, vm_pu: 1.0}
penalty_eur_per_pu: 10000
prices:                 # flat, so that trade earns nothing and the battery serves the line alone
  flat: [50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50]
loss_price: flat
processes:
  demand: {model: 'builtin:evening'}
buses:
- {name: grid, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: town, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
branches:
- {name: line, from_bus: grid, to_bus: town, r_pu: 0.0002, x_pu: 0.002, rating_mva: 5}
loads:
- {name: town, bus: town, process: demand, scale_mw: 4.7}
batteries:
- {name: battery, bus: town, capacity_mwh: 2.5, charge_mw: 1.5, discharge_mw: 1.5, wear_eur_per_mwh: 5}
