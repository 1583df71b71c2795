# The study of chapter 6 on a public grid: see docs/yearly-study.md. It needs the `grids` extra.
name: chapter6
description: A year of SimBench's rural medium-voltage grid, in 23 runs of two weeks.
case: simbench:1-MV-rural--2-sw
learn: {days: 42, order: 5, components: [1, 5, 10, 15, 20]}
runs: 23
steps: 1344
discount: 0.999
policy: [none, curtail, lookahead, hedged]
scenarios: [3, 5, perfect]
