series: builtin:almeria
step_minutes: 720
unserved_eur_per_kwh: 2
start: cyclic
gap: 0.000001
