"""Every tolerance of the solvers and the driver. Each is a share of some size in the program, so none has a unit."""

INFINITE = 1e20
"""A limit of this size or more is none. HiGHS, CPLEX and Gurobi all read it so."""

EPSILON = 1e-15
"""The error of one short sum, as a share of its terms. A reduced cost within it improves nothing."""

CONVERGED = 1e-14
"""Column generation stops at this gap. A wider one would let a large penalty hide the other costs."""

NOISE = 1e-13
"""What a factorisation leaves of a true 0, as a share of the largest value beside it."""

OPTIMALITY = 1e-11
"""A reduced cost counts as 0 within this share of its terms, |c| + |A|ᵀ|y|. It is tighter than `FEASIBILITY`
because its error is multiplied by a variable's range, which may be endless."""

FEASIBILITY = 1e-9
"""A row may be missed by this share of its terms, |A||x|. A simplex basis is nearly always far closer."""

LEEWAY = 100.0
"""An answer that is put together from several solves, or that no tighter solve betters, gets this many times
`OPTIMALITY` and `FEASIBILITY`."""

PROOF_GAP = 1e-6
"""A solution is called optimal only if a dual bound comes this close, as a share of the objective."""

FAR = 1e5
"""A limit this many times the typical one probably stands for "no limit", and is left out until it binds."""

PRINTED = 1e-7
"""The error of a value that a solver hands over as text. CBC prints eight digits."""
