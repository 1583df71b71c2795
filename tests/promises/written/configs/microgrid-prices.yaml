# Figures A.6 and A.7 of the dissertation: which stores pay, as the price of unserved energy rises.
series: builtin:germany         # builtin:almeria is the sunny case
unserved_eur_per_kwh: [0.1, 0.2, 0.5, 1, 2, 5]
storage: [none, battery, hydrogen, both]
robust: [none, search]
start: cyclic
gap: 0.001
dispatch: false
