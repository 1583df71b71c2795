# Written by scripts/build_cases.py. docs/cases.md describes the keys and the systems.
format: anmctl-case/1
name: case77-year
description: The UKGDS urban 11 kV network through the seasons, with three wind farms and rooftop PV
base_mva: 1
slack: {bus: '1000', vm_pu: 1.02}
penalty_eur_per_pu: 10000
prices:
  market: [45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49]
loss_price: market
processes:
  wind: {model: 'builtin:seasonal-wind'}
  sun: {model: 'builtin:seasonal-sun'}
  demand: {model: 'builtin:seasonal-demand'}
buses:
- {name: '1000', vn_kv: 33, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1100', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1101', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1102', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1103', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1104', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1105', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1106', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1107', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1108', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1109', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1110', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1111', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1112', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1113', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1114', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1115', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1116', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1117', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1118', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1119', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1120', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1121', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1122', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1123', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1124', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1125', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1126', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1127', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1128', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1129', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1130', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1131', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1132', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1133', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1134', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1135', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1136', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1137', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1138', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1139', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1140', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1141', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1142', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1143', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1144', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1145', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1146', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1147', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1148', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1149', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1150', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1151', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1152', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1153', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1154', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1155', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1156', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1157', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1158', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1159', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1160', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1161', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1162', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1163', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1164', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1165', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1166', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1167', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1168', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1169', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1170', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1171', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1172', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1173', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1174', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
- {name: '1175', vn_kv: 11, vm_min_pu: 0.95, vm_max_pu: 1.05}
branches:
- {from_bus: '1000', to_bus: '1100', r_pu: 0.0, x_pu: 0.004667, rating_mva: 25}
- {from_bus: '1100', to_bus: '1101', r_pu: 0.002245, x_pu: 0.001164, rating_mva: 6.82, length_km: 1.66}
- {from_bus: '1101', to_bus: '1102', r_pu: 0.002245, x_pu: 0.001164, rating_mva: 6.82, length_km: 1.66}
- {from_bus: '1102', to_bus: '1103', r_pu: 0.000688, x_pu: 0.000187, rating_mva: 4.84, length_km: 0.26}
- {from_bus: '1100', to_bus: '1104', r_pu: 0.002245, x_pu: 0.001164, rating_mva: 6.82, length_km: 1.66}
- {from_bus: '1104', to_bus: '1105', r_pu: 0.002245, x_pu: 0.001164, rating_mva: 6.82, length_km: 1.66}
- {from_bus: '1105', to_bus: '1106', r_pu: 0.000688, x_pu: 0.000187, rating_mva: 4.84, length_km: 0.26}
- {from_bus: '1100', to_bus: '1107', r_pu: 0.002245, x_pu: 0.001164, rating_mva: 6.82, length_km: 1.66}
- {from_bus: '1107', to_bus: '1108', r_pu: 0.002245, x_pu: 0.001164, rating_mva: 6.82, length_km: 1.66}
- {from_bus: '1108', to_bus: '1109', r_pu: 0.000688, x_pu: 0.000187, rating_mva: 4.84, length_km: 0.26}
- {from_bus: '1100', to_bus: '1110', r_pu: 0.002931, x_pu: 0.001519, rating_mva: 6.82, length_km: 2.16}
- {from_bus: '1110', to_bus: '1111', r_pu: 0.002931, x_pu: 0.001519, rating_mva: 6.82, length_km: 2.16}
- {from_bus: '1111', to_bus: '1112', r_pu: 0.002931, x_pu: 0.001519, rating_mva: 6.82, length_km: 2.16}
- {from_bus: '1111', to_bus: '1113', r_pu: 0.000731, x_pu: 0.000199, rating_mva: 4.84, length_km: 0.28}
- {from_bus: '1112', to_bus: '1114', r_pu: 0.000731, x_pu: 0.000199, rating_mva: 4.84, length_km: 0.28}
- {from_bus: '1100', to_bus: '1115', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1115', to_bus: '1116', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1116', to_bus: '1117', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1117', to_bus: '1118', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1118', to_bus: '1119', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1119', to_bus: '1120', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1120', to_bus: '1121', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1116', to_bus: '1122', r_pu: 0.000597, x_pu: 0.000161, rating_mva: 4.84, length_km: 0.23}
- {from_bus: '1118', to_bus: '1123', r_pu: 0.000597, x_pu: 0.000161, rating_mva: 4.84, length_km: 0.23}
- {from_bus: '1119', to_bus: '1124', r_pu: 0.000597, x_pu: 0.000161, rating_mva: 4.84, length_km: 0.23}
- {from_bus: '1121', to_bus: '1125', r_pu: 0.000597, x_pu: 0.000161, rating_mva: 4.84, length_km: 0.23}
- {from_bus: '1100', to_bus: '1126', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1126', to_bus: '1127', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1127', to_bus: '1128', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1128', to_bus: '1129', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1129', to_bus: '1130', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1130', to_bus: '1131', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1131', to_bus: '1132', r_pu: 0.000821, x_pu: 0.000632, rating_mva: 8.86, length_km: 0.99}
- {from_bus: '1127', to_bus: '1133', r_pu: 0.000597, x_pu: 0.000161, rating_mva: 4.84, length_km: 0.23}
- {from_bus: '1129', to_bus: '1134', r_pu: 0.000597, x_pu: 0.000161, rating_mva: 4.84, length_km: 0.23}
- {from_bus: '1130', to_bus: '1135', r_pu: 0.000597, x_pu: 0.000161, rating_mva: 4.84, length_km: 0.23}
- {from_bus: '1132', to_bus: '1136', r_pu: 0.000597, x_pu: 0.000161, rating_mva: 4.84, length_km: 0.23}
- {from_bus: '1100', to_bus: '1137', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1137', to_bus: '1138', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1138', to_bus: '1139', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1139', to_bus: '1140', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1140', to_bus: '1141', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1141', to_bus: '1142', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1142', to_bus: '1143', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1143', to_bus: '1144', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1144', to_bus: '1145', r_pu: 0.001011, x_pu: 0.000777, rating_mva: 8.86, length_km: 1.22}
- {from_bus: '1138', to_bus: '1146', r_pu: 0.000629, x_pu: 0.000171, rating_mva: 4.84, length_km: 0.24}
- {from_bus: '1140', to_bus: '1147', r_pu: 0.000629, x_pu: 0.000171, rating_mva: 4.84, length_km: 0.24}
- {from_bus: '1141', to_bus: '1148', r_pu: 0.000629, x_pu: 0.000171, rating_mva: 4.84, length_km: 0.24}
- {from_bus: '1143', to_bus: '1149', r_pu: 0.000629, x_pu: 0.000171, rating_mva: 4.84, length_km: 0.24}
- {from_bus: '1145', to_bus: '1150', r_pu: 0.000629, x_pu: 0.000171, rating_mva: 4.84, length_km: 0.24}
- {from_bus: '1100', to_bus: '1151', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1151', to_bus: '1152', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1152', to_bus: '1153', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1153', to_bus: '1154', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1154', to_bus: '1155', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1155', to_bus: '1156', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1156', to_bus: '1157', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1157', to_bus: '1158', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1158', to_bus: '1159', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1159', to_bus: '1160', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1160', to_bus: '1161', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1161', to_bus: '1162', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1162', to_bus: '1163', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1163', to_bus: '1164', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1164', to_bus: '1165', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1165', to_bus: '1166', r_pu: 0.000733, x_pu: 0.000564, rating_mva: 8.86, length_km: 0.89}
- {from_bus: '1152', to_bus: '1167', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
- {from_bus: '1154', to_bus: '1168', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
- {from_bus: '1155', to_bus: '1169', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
- {from_bus: '1157', to_bus: '1170', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
- {from_bus: '1159', to_bus: '1171', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
- {from_bus: '1161', to_bus: '1172', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
- {from_bus: '1162', to_bus: '1173', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
- {from_bus: '1164', to_bus: '1174', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
- {from_bus: '1166', to_bus: '1175', r_pu: 0.000803, x_pu: 0.000219, rating_mva: 4.84, length_km: 0.3}
loads:
- {name: load1101, bus: '1101', process: demand, scale_mw: 0.35, tan_phi: 0.2031}
- {name: load1103, bus: '1103', process: demand, scale_mw: 0.35, tan_phi: 0.2031}
- {name: load1104, bus: '1104', process: demand, scale_mw: 0.3, tan_phi: 0.2031}
- {name: load1106, bus: '1106', process: demand, scale_mw: 0.3, tan_phi: 0.2031}
- {name: load1107, bus: '1107', process: demand, scale_mw: 0.35, tan_phi: 0.2031}
- {name: load1109, bus: '1109', process: demand, scale_mw: 0.35, tan_phi: 0.2031}
- {name: load1110, bus: '1110', process: demand, scale_mw: 0.2625, tan_phi: 0.2031}
- {name: load1111, bus: '1111', process: demand, scale_mw: 0.2625, tan_phi: 0.2031}
- {name: load1113, bus: '1113', process: demand, scale_mw: 0.2625, tan_phi: 0.2031}
- {name: load1114, bus: '1114', process: demand, scale_mw: 0.2625, tan_phi: 0.2031}
- {name: load1115, bus: '1115', process: demand, scale_mw: 0.39286, tan_phi: 0.2031}
- {name: load1117, bus: '1117', process: demand, scale_mw: 0.39286, tan_phi: 0.2031}
- {name: load1120, bus: '1120', process: demand, scale_mw: 0.39286, tan_phi: 0.2031}
- {name: load1122, bus: '1122', process: demand, scale_mw: 0.39286, tan_phi: 0.2031}
- {name: load1123, bus: '1123', process: demand, scale_mw: 0.39286, tan_phi: 0.2031}
- {name: load1124, bus: '1124', process: demand, scale_mw: 0.39286, tan_phi: 0.2031}
- {name: load1125, bus: '1125', process: demand, scale_mw: 0.39286, tan_phi: 0.2031}
- {name: load1126, bus: '1126', process: demand, scale_mw: 0.37857, tan_phi: 0.2031}
- {name: load1128, bus: '1128', process: demand, scale_mw: 0.37857, tan_phi: 0.2031}
- {name: load1131, bus: '1131', process: demand, scale_mw: 0.37857, tan_phi: 0.2031}
- {name: load1133, bus: '1133', process: demand, scale_mw: 0.37857, tan_phi: 0.2031}
- {name: load1134, bus: '1134', process: demand, scale_mw: 0.37857, tan_phi: 0.2031}
- {name: load1135, bus: '1135', process: demand, scale_mw: 0.37857, tan_phi: 0.2031}
- {name: load1136, bus: '1136', process: demand, scale_mw: 0.37857, tan_phi: 0.2031}
- {name: load1137, bus: '1137', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1139, bus: '1139', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1142, bus: '1142', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1144, bus: '1144', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1146, bus: '1146', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1147, bus: '1147', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1148, bus: '1148', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1149, bus: '1149', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1150, bus: '1150', process: demand, scale_mw: 0.40556, tan_phi: 0.2031}
- {name: load1151, bus: '1151', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1153, bus: '1153', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1154, bus: '1154', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1156, bus: '1156', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1157, bus: '1157', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1158, bus: '1158', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1160, bus: '1160', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1161, bus: '1161', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1163, bus: '1163', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1164, bus: '1164', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1165, bus: '1165', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1167, bus: '1167', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1168, bus: '1168', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1169, bus: '1169', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1170, bus: '1170', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1171, bus: '1171', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1172, bus: '1172', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1173, bus: '1173', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1174, bus: '1174', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
- {name: load1175, bus: '1175', process: demand, scale_mw: 0.2775, tan_phi: 0.2031}
generators:
- name: wind1102
  bus: '1102'
  process: wind
  scale_mw: 4.5
  curve: {cut_in_ms: 3.5, rated_ms: 9.35, cut_out_ms: 25}
  control:
    price: market
    q_min_mvar: -1
    q_max_mvar: 1
    q_upper: [-0.2, 1.3]
    q_lower: [0.2, -1.3]
- name: wind1116
  bus: '1116'
  process: wind
  scale_mw: 4.5
  curve: {cut_in_ms: 3.5, rated_ms: 9.35, cut_out_ms: 25}
  control:
    price: market
    q_min_mvar: -1
    q_max_mvar: 1
    q_upper: [-0.2, 1.3]
    q_lower: [0.2, -1.3]
- name: wind1152
  bus: '1152'
  process: wind
  scale_mw: 4.5
  curve: {cut_in_ms: 3.5, rated_ms: 9.35, cut_out_ms: 25}
  control:
    price: market
    q_min_mvar: -1
    q_max_mvar: 1
    q_upper: [-0.2, 1.3]
    q_lower: [0.2, -1.3]
- {name: pv1101, bus: '1101', process: sun, scale_mw: 0.105}
- {name: pv1103, bus: '1103', process: sun, scale_mw: 0.105}
- {name: pv1104, bus: '1104', process: sun, scale_mw: 0.09}
- {name: pv1106, bus: '1106', process: sun, scale_mw: 0.09}
- {name: pv1107, bus: '1107', process: sun, scale_mw: 0.105}
- {name: pv1109, bus: '1109', process: sun, scale_mw: 0.105}
- {name: pv1110, bus: '1110', process: sun, scale_mw: 0.07875}
- {name: pv1111, bus: '1111', process: sun, scale_mw: 0.07875}
- {name: pv1113, bus: '1113', process: sun, scale_mw: 0.07875}
- {name: pv1114, bus: '1114', process: sun, scale_mw: 0.07875}
- {name: pv1115, bus: '1115', process: sun, scale_mw: 0.11786}
- {name: pv1117, bus: '1117', process: sun, scale_mw: 0.11786}
- {name: pv1120, bus: '1120', process: sun, scale_mw: 0.11786}
- {name: pv1122, bus: '1122', process: sun, scale_mw: 0.11786}
- {name: pv1123, bus: '1123', process: sun, scale_mw: 0.11786}
- {name: pv1124, bus: '1124', process: sun, scale_mw: 0.11786}
- {name: pv1125, bus: '1125', process: sun, scale_mw: 0.11786}
- {name: pv1126, bus: '1126', process: sun, scale_mw: 0.11357}
- {name: pv1128, bus: '1128', process: sun, scale_mw: 0.11357}
- {name: pv1131, bus: '1131', process: sun, scale_mw: 0.11357}
- {name: pv1133, bus: '1133', process: sun, scale_mw: 0.11357}
- {name: pv1134, bus: '1134', process: sun, scale_mw: 0.11357}
- {name: pv1135, bus: '1135', process: sun, scale_mw: 0.11357}
- {name: pv1136, bus: '1136', process: sun, scale_mw: 0.11357}
- {name: pv1137, bus: '1137', process: sun, scale_mw: 0.12167}
- {name: pv1139, bus: '1139', process: sun, scale_mw: 0.12167}
- {name: pv1142, bus: '1142', process: sun, scale_mw: 0.12167}
- {name: pv1144, bus: '1144', process: sun, scale_mw: 0.12167}
- {name: pv1146, bus: '1146', process: sun, scale_mw: 0.12167}
- {name: pv1147, bus: '1147', process: sun, scale_mw: 0.12167}
- {name: pv1148, bus: '1148', process: sun, scale_mw: 0.12167}
- {name: pv1149, bus: '1149', process: sun, scale_mw: 0.12167}
- {name: pv1150, bus: '1150', process: sun, scale_mw: 0.12167}
- {name: pv1151, bus: '1151', process: sun, scale_mw: 0.08325}
- {name: pv1153, bus: '1153', process: sun, scale_mw: 0.08325}
- {name: pv1154, bus: '1154', process: sun, scale_mw: 0.08325}
- {name: pv1156, bus: '1156', process: sun, scale_mw: 0.08325}
- {name: pv1157, bus: '1157', process: sun, scale_mw: 0.08325}
- {name: pv1158, bus: '1158', process: sun, scale_mw: 0.08325}
- {name: pv1160, bus: '1160', process: sun, scale_mw: 0.08325}
- {name: pv1161, bus: '1161', process: sun, scale_mw: 0.08325}
- {name: pv1163, bus: '1163', process: sun, scale_mw: 0.08325}
- {name: pv1164, bus: '1164', process: sun, scale_mw: 0.08325}
- {name: pv1165, bus: '1165', process: sun, scale_mw: 0.08325}
- {name: pv1167, bus: '1167', process: sun, scale_mw: 0.08325}
- {name: pv1168, bus: '1168', process: sun, scale_mw: 0.08325}
- {name: pv1169, bus: '1169', process: sun, scale_mw: 0.08325}
- {name: pv1170, bus: '1170', process: sun, scale_mw: 0.08325}
- {name: pv1171, bus: '1171', process: sun, scale_mw: 0.08325}
- {name: pv1172, bus: '1172', process: sun, scale_mw: 0.08325}
- {name: pv1173, bus: '1173', process: sun, scale_mw: 0.08325}
- {name: pv1174, bus: '1174', process: sun, scale_mw: 0.08325}
- {name: pv1175, bus: '1175', process: sun, scale_mw: 0.08325}
step_minutes: 60
