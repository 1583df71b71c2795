# A home that buys what it lacks at 0.2 €/kWh, or goes without at 2 €/kWh. docs/microgrid.md describes the keys.
series: builtin:colorado        # or builtin:almeria, builtin:germany, or your file of time, pv_per_wp, demand_kw
unserved_eur_per_kwh: [0.2, 2]
years: 20
discount_rate: 0.02
start: cyclic                   # empty: operate all twenty years, from empty stores
