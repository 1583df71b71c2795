case: case.yaml
queue:
- {name: farm, bus: end, process: sun, scale_mw: 9}
