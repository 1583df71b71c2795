# Run it on the case that `import --powers` wrote: see docs/powers.md.
name: valley-study
description: What it costs to keep the valley's feeder within its limits, over two weeks of meter data.
case: ../../results/valley
policy: [none, curtail, hedged]
runs: 1
start: 2025-03-24 00:00
discount: 1
