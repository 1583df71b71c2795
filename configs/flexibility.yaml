description: What one, two and three services save on noon-peak, under the hedged policy and in the same weather.
case: noon-peak
policy: hedged
flex: [none, low, medium, high]
runs: 24
steps: 96
