name: policies
description: Every kind of policy on the three test systems, on the same weather.
case: [case5, case33, case77]
flex: medium
policy:
  - none
  - curtail
  - {name: lookahead, network: linear, scenarios: [1, 3, perfect]}
  - {name: lookahead, network: socp, scenarios: [1, 3]}
  - {name: lookahead, network: ac, scenarios: [1, 3, perfect]}
  - hedged
runs: 50
steps: 288
