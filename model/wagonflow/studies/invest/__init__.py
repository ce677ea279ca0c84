"""Choose wagons and capacity before the future is known: a two-stage stochastic program, stated in model.py."""
