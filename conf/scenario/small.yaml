defaults: [base, _self_]

access_points: 13      # medium has 16, and large 21
servers: 12            # medium has 18, and large 24
