name: hosting-capacity
description: How much wind case33 can host, from half to twice its 18 MW, with and without active management.
case: case33
flex: medium
scale:
  wind: [0.5, 0.75, 1, 1.25, 1.5, 2]
policy: [none, curtail, lookahead, hedged]
network: linear
scenarios: 3
runs: 20
steps: 96
