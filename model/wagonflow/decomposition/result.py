"""What the driver found, with nothing hidden."""

from collections.abc import Hashable, Iterable
from dataclasses import astuple, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.core as pyo
from numpy import ndarray

from wagonflow.decomposition.blocks import BlockScheme
from wagonflow.decomposition.generation import Iteration, Outcome
from wagonflow.lp.rebuild import to_pyomo

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """The end of a Dantzig-Wolfe run.

    Attributes:
        status: `optimal`, `feasible` (stopped early with a solution), `infeasible`, `unbounded` or `stopped`.
        objective: the value of the loaded solution, or None.
        bound: the best Lagrangian bound (an upper one when maximising), or None.
        iterations: how many times the master was solved and the blocks priced.
        duals: by coupling constraint, or by its name: the objective's change for one more unit on its bound.
        conflict: for an infeasible model, the names of rows that cannot all hold.
    """

    def __init__(self, scheme: BlockScheme, outcome: Outcome) -> None:
        self._scheme, self._outcome = scheme, outcome
        linear, duals = scheme.linear, outcome.duals
        self.status: str = outcome.status
        self.objective = linear.sense * outcome.solution.objective if outcome.solution else None
        self.iterations = len(outcome.history)
        self.bound: float | None = None
        self.duals: dict[Any, float] = _ByConstraint()
        self.conflict: tuple[str, ...] = ()
        if duals is not None and outcome.solution:
            self.bound = linear.sense * outcome.bound
            self.duals.update((linear.constraints[i], linear.sense * float(duals[i]) + 0.0) for i in scheme.coupling)
        elif duals is not None and self.status == "infeasible":
            self.conflict = tuple(row.name for row in linear.in_conflict(duals))

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective}, bound {self.bound}, {self.iterations} iterations>"

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row for each `Iteration`."""
        return history_frame(self._outcome.history)

    @cached_property
    def columns(self) -> "pd.DataFrame":
        """A row for each column: its `block`, `kind` (point or ray), `cost`, `weight` and non-zero `values`."""
        import pandas as pd

        scheme, rows = self._scheme, []
        columns, weights = scheme.master.columns, self._master_values[len(scheme.own) :]
        for j, weight in enumerate(weights):
            point = columns.points[:, [j]]
            values = dict(zip(self._variable_names(point.indices), point.data.tolist(), strict=True))
            name, kind = scheme.partition.names[columns.block[j]], "ray" if columns.is_ray[j] else "point"
            rows.append((name, kind, scheme.linear.sense * columns.cost[j], weight, values))
        return pd.DataFrame(rows, columns=["block", "kind", "cost", "weight", "values"])

    @cached_property
    def master(self) -> Any:
        """The last master as a Pyomo model: `weight[j]` for row j of `columns`, `x`, `coupling`, `convexity`."""
        scheme = self._scheme
        weights = range(len(self._master_values) - len(scheme.own))
        columns = {"x": self._variable_names(scheme.own), "weight": weights}
        rows = {"coupling": self._row_names(scheme.coupling), "convexity": list(map(str, scheme.partition.names))}
        model = to_pyomo(scheme.master.program, columns, rows, "master", scheme.linear.sense)
        if self._outcome.solution:
            _set_values(model, self._master_values)
        return model

    @cached_property
    def subproblems(self) -> dict[Hashable, Any]:
        """Each block as a Pyomo model, with `x` and `row` by their names in the model, at the last prices."""
        models = {}
        for name, block in zip(self._scheme.partition.names, self._scheme.subproblems, strict=True):
            columns, rows = {"x": self._variable_names(block.columns)}, {"row": self._row_names(block.rows)}
            models[name] = to_pyomo(block.program, columns, rows, f"block {name}", self._scheme.linear.sense)
            if block.last and not block.last.is_ray:
                _set_values(models[name], block.last.x)
        return models

    @cached_property
    def _master_values(self) -> ndarray:
        """Columns added after the last solve have no weight."""
        values = np.zeros(len(self._scheme.master.program.cost))
        if solution := self._outcome.solution:
            values[: len(solution.x)] = solution.x
        return values

    def _variable_names(self, columns: ndarray) -> list[str]:
        return [self._scheme.linear.variables[j].name for j in columns]

    def _row_names(self, rows: ndarray) -> list[str]:
        return [self._scheme.linear.constraints[i].name for i in rows]


def history_frame(history: Iterable[Iteration]) -> "pd.DataFrame":
    """The iterations as a table, with NaN where a figure is not known yet."""
    import pandas as pd

    frame = pd.DataFrame(map(astuple, history), columns=[field.name for field in fields(Iteration)])
    return frame.astype({"objective": float, "bound": float, "gap": float})


class _ByConstraint(dict[Any, float]):
    def __missing__(self, name: Any) -> float:
        return {row.name: dual for row, dual in self.items()}[name]


def _set_values(model: Any, values: ndarray) -> None:
    for variable, value in zip(model.component_data_objects(pyo.Var), values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
