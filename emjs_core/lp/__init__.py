"""The package solves the LP relaxations by column generation.

- `relaxation` is the way in, and `restriction` says which options each LP allows. `shared` solves
  each LP of a jobset only once.
- `pricing` finds a job's best instance at given prices, with `transfers` and a `workspace`.
- `ascent` moves prices and weights towards the optimum, over a `pool` of columns. `two_phases` is
  its form for long jobsets.
- `bounds` keeps the best of both, and `certificate` proves what they are worth.
- `master` reaches a vertex through `highs`, and `enumeration` states the paper's literal LP.
- `dive` turns a solution into a schedule, `scarcity` reads from its prices which machines limit it,
  and `pooling` bounds what any fleet can serve.
"""
