description: What a battery and a tap changer each save on case33, under the hedged policy and in the same weather.
case: [case33, case33-battery, case33-tap]
policy: hedged
runs: 20
steps: 192
