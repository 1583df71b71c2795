case: valley.yaml
flex: high
policy: lookahead
network: ac
horizon: 4
read: {date_order: day-first}
