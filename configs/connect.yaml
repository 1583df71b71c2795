name: connect
description: Three applicants on the 77-bus system, under each rule of access.
case: case77-year
queue:                     # in the order of application
- {name: hill, bus: 1121, process: wind, scale_mw: 3, curve: {cut_in_ms: 3.5, rated_ms: 12, cut_out_ms: 25}}
- {name: depot, bus: 1119, kind: demand, process: demand, scale_mw: 1}
- {name: field, bus: 1117, process: sun, scale_mw: [8, 4, 12]}
access: [lifo, pro-rata, optimal]
years: 10
