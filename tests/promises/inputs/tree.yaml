case: valley.yaml
branching: [2, 1]
horizon: 2
samples: 20
run: 0
step: 1
