# The campaign of the dissertation's section 5.6 (Tables 5.3 to 5.5), with no control and `hedged` beside it.
name: chapter5
case: [case5, case33, case77]
flex: [low, medium, high]
policy: [none, lookahead, hedged]
network: [linear, socp, ac]
scenarios: [1, 3, perfect]
horizon: 10
samples: 100
runs: 50
steps: 288
discount: 0.99
