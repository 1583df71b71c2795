format: anmctl-case/1
name: spur
base_mva: 10
step_minutes: 60
slack: {bus: grid, vm_pu: 1.02}
prices:
  market: [50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50]
loss_price: market
processes:
  sun: {series: days.csv, column: sun}
  demand: {series: days.csv, column: demand}
buses:
- {name: grid, vn_kv: 20, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: end, vn_kv: 20, vm_min_pu: 0.9, vm_max_pu: 1.1}
branches:
- {name: line, from_bus: grid, to_bus: end, r_pu: 0.02, x_pu: 0.02, rating_mva: 5}
loads:
- {name: town, bus: end, process: demand, scale_mw: 4.5}
