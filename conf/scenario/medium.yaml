defaults: [base, _self_]

access_points: 16
servers: 18
