"""A plan followed day by day, with whole wagons, randomness and events.

`study` is the way in. `reading` turns the plan into a `railway`, and `run` moves the wagons as the rule in `dispatch`
says. `record` measures a run and `means` averages the runs. `recovery` judges the events, `backlogs` explains what
keeps growing, and `tables` makes the result. None of it shares code with the methods, and this file imports nothing,
so that a worker starts without Pyomo.
"""
