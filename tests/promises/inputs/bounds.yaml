case: ww6
periods: 2
demand: [0.7, 1]
flexible_loads: 1
methods: [lagrangian, sdp]
