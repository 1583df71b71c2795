# A few minutes of `chapter5`: every case and policy, at one level of flexibility, over a few runs of one day.
name: chapter5-short
case: [case5, case33, case77]
flex: medium
policy: [none, lookahead, hedged]
network: [linear, socp, ac]
scenarios: [1, 3, perfect]
runs: 4
steps: 96
