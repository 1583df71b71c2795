name: homes
description: Today's rules beside `hedged`, as a street's homes take up PV, chargers and heat pumps.
case: [homes-winter, homes-summer]
uptake: [0, 0.2, 0.4, 0.6, 0.8, 1]
policy: [none, curves, dim, envelopes, hedged]
curves: false   # for all but the policy of that name
allocation: [equal, proportional, max-total]
runs: 1
steps: 672
discount: 1
