# Follows the models that the release fitted, and a recorded series. Each series has a model, since one without is
# no longer forecast or scaled as in the release.
format: anmctl-case/1
name: fitted
base_mva: 1
slack: {bus: grid}
prices:
  flat: [50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50, 50]
loss_price: flat
processes:
  mixture: {model: mixture.json}
  lagged: {model: lagged.json}
  arma: {model: arma.json}
  mast: {series: mast.csv, column: speed, model: mixture.json}
  schedule: {series: mast.csv, column: speed, model: mixture.json, known: true}
buses:
- {name: grid, vn_kv: 20, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: end, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
branches:
- {from_bus: grid, to_bus: end, r_pu: 0.02, x_pu: 0.01, rating_mva: 3}
loads:
- {name: pump, bus: end, process: schedule, scale_mw: 0.05}
generators:
- {name: first, bus: end, process: mixture, scale_mw: 0.1, control: {price: flat}}
- {name: second, bus: end, process: lagged, scale_mw: 0.1, control: {price: flat}}
- {name: third, bus: end, process: arma, scale_mw: 0.1}
- {name: fourth, bus: end, process: mast, scale_mw: 0.1, control: {price: flat}}
