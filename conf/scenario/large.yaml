defaults: [base, _self_]

access_points: 21
servers: 24
