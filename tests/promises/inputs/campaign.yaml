case: valley.yaml
flex: high
policy: [none, curtail, lookahead, hedged]
horizon: 4
steps: 6
runs: 1
