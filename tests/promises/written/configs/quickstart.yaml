# What no control, one scenario, three scenarios and perfect information cost on the 33-bus system.
name: quickstart
case: case33
flex: medium
policy: [none, lookahead]
scenarios: [1, 3, perfect]
runs: 6
steps: 288
