defaults: [base, _self_]

access_points: 13
servers: 12
