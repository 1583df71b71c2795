# Figure A.8 of the dissertation: the robust LEC as all equipment gets cheaper.
series: builtin:germany
unserved_eur_per_kwh: [0.2, 2]
price_fall: [0, 0.25, 0.5, 0.75]
storage: [none, battery, hydrogen, both]
robust: search
start: cyclic
gap: 0.001
dispatch: false
