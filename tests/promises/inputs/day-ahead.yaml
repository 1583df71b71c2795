case: valley.yaml
tree: tree.json
flexible_loads:
  village: {fee: 0.1, down_mw: 0.2, up_mw: [0.3, 0.2]}
price_sweep: [0, 1000]
