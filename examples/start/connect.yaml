# yaml-language-server: $schema=schemas/connect.schema.json
# How much would these applicants be curtailed? `anmctl connect connect.yaml` says.
name: applicants
case: case.yaml
queue:                            # in the order of application
- {name: meadow, bus: village, process: sun, scale_mw: 3}
- {name: quarry, bus: hill, process: sun, scale_mw: [2, 4, 6]}   # a list sweeps the size
access: [lifo, pro-rata]          # last in, first off; and all alike
years: 3                          # drawn from the models. A case with series is studied over the whole of them
