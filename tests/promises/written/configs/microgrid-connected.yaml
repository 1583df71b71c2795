# A connected home with a time-of-use tariff, a roof of 40 m², and a choice of two batteries. The prices are made up.
series: builtin:almeria
purchase_eur_per_kwh: [0.16, 0.16, 0.16, 0.16, 0.16, 0.16, 0.16, 0.16, 0.24, 0.24, 0.24, 0.24,
                       0.24, 0.24, 0.24, 0.24, 0.24, 0.38, 0.38, 0.38, 0.38, 0.38, 0.24, 0.16]
feed_in_eur_per_kwh: 0.05
start: cyclic
pv: {max_m2: 40}
battery:
  - {name: lithium, eur_per_kwh: 500, power_kw: 3}
  - {name: lead, eur_per_kwh: 250, lifetime_years: 7, charge_efficiency: 0.85, c_rate: 0.2}
