name: connect
description: Three applicants on the 77-bus system, under each rule of access.
case: case77
queue:                     # in the order of application
- {name: hill, bus: 1126, process: wind, scale_mw: 3, curve: {cut_in_ms: 3.5, rated_ms: 12, cut_out_ms: 25}}
- {name: depot, bus: 1150, kind: demand, process: demand, scale_mw: 1}
- {name: field, bus: 1124, process: sun, scale_mw: [8, 16]}
access: [lifo, pro-rata, optimal]
years: 3
