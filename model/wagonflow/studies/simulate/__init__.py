"""A plan followed day by day, with whole wagons, randomness and events.

`study` is the way in. `railway` reads the plan, `run` moves the wagons as the rule in `dispatch` says, and
`record` measures and averages the runs. `diagnosis` and `tables` make the result. None of it shares code with the
methods, and this file imports nothing, so that a worker starts without Pyomo.
"""
