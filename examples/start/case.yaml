# yaml-language-server: $schema=schemas/case.schema.json
# A grid, its devices, and what drives them. `anmctl check case.yaml` describes it, and `anmctl import` writes one from
# a pandapower, MATPOWER or OpenDSS file. Units are in the names; _pu is per unit of base_mva and the bus's vn_kv.
format: anmctl-case/1
name: valley
base_mva: 10
step_minutes: 15
slack: {bus: grid, vm_pu: 1.02}           # the bus of fixed voltage

prices:                                   # €/MWh, by the hour from midnight; or {series: prices.csv, column: price}
  market: [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]
loss_price: market

processes:                                # what devices follow. For your own data: {series: meters.csv, column: wind}
  wind: {model: "builtin:seasonal-wind"}      # m/s
  sun: {model: "builtin:seasonal-sun"}        # 1 at the plant's peak output
  demand: {model: "builtin:seasonal-demand"}  # 1 at the year's peak

buses:
- {name: grid, vn_kv: 110, vm_min_pu: 0.9, vm_max_pu: 1.1}
- {name: busbar, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: village, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: hill, vn_kv: 20, vm_min_pu: 0.95, vm_max_pu: 1.05}

branches:                                 # rating_mva may be null, for no limit
- {name: transformer, from_bus: grid, to_bus: busbar, r_pu: 0.002, x_pu: 0.05, rating_mva: 20}
- {name: valley line, from_bus: busbar, to_bus: village, r_pu: 0.04, x_pu: 0.02, rating_mva: 8, length_km: 6}
- {name: hill line, from_bus: village, to_bus: hill, r_pu: 0.03, x_pu: 0.015, rating_mva: 8, length_km: 4.5}

loads:                                    # each consumes scale_mw × its process
- {name: homes, bus: village, process: demand, scale_mw: 3.5, tan_phi: 0.3}

generators:
- name: farm
  bus: hill
  process: wind
  scale_mw: 4
  curve: {cut_in_ms: 3.5, rated_ms: 10, cut_out_ms: 25}
  control: {price: market, q_min_mvar: -0.5, q_max_mvar: 0.5}   # with this, policies may curtail it
