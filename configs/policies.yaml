name: policies
description: Every kind of policy on the three test systems, on the same weather.
case: [case5, case33, case77]
flex: medium
policy:
  - none
  - curtail
  - {name: lookahead, network: linear, polygon_sides: [32, 128], safeguard: false}
  - {name: lookahead, network: ac, safeguard: false}
  - {name: lookahead, network: ac, scenarios: perfect, safeguard: false}
  - hedged
runs: 50
steps: 288
