defaults: [base, _self_]

access_points: 13         # How many access points there are. The preset `medium` has 16, and `large` has 21.
servers: 12               # How many servers there are. The preset `medium` has 18, and `large` has 24.
