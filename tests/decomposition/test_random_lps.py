"""The driver against SciPy, on hundreds of random block LPs."""

from collections import Counter

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from block_lps import random_lp
from railways import needs_glpk
from wagonflow.decomposition import dantzig_wolfe, export


def check(seed, **options):
    lp = random_lp(seed)
    model, (status, objective) = lp.model(), lp.solve()
    result = dantzig_wolfe(model, **options)
    assert result.status == status
    if status == "infeasible":
        named = np.array([row.name in result.conflict for row in lp.constraints])
        assert lp.solve(keep=named)[0] == "infeasible"
    if status != "optimal":
        assert result.objective is None
        return result

    optimum = pytest.approx(objective, rel=1e-6, abs=1e-6)
    assert (result.objective, result.bound, pyo.value(model.objective)) == (optimum,) * 3
    x = np.array([variable.value for variable in model.x.values()])
    for values, limits in ((x, lp.bounds), (lp.matrix @ x, lp.rows)):
        assert (values >= limits[:, 0] - 1e-6).all()
        assert (values <= limits[:, 1] + 1e-6).all()
    assert (lp.sense * (result.history.bound.dropna() - objective) <= 1e-6).all()

    # Duals are optimal if pricing the coupling rows with them leaves the optimum unchanged.
    coupling = lp.row_block < 0
    duals = np.array([result.duals[lp.constraints[i]] for i in np.flatnonzero(coupling)])
    sides = np.where(lp.sense * duals > 0, *lp.rows[coupling].T)[duals != 0]
    priced = (lp.cost - lp.matrix[coupling].T @ duals).round(10)
    assert lp.solve(priced, keep=~coupling)[1] + duals[duals != 0] @ sides == optimum
    return result


@pytest.mark.parametrize("seed", range(500))
def test_status_objective_values_and_duals(seed):
    check(seed, smoothing=(0.0, 0.5, 0.9)[seed % 3])


def test_the_random_lps_reach_every_verdict_and_use_rays_and_phase_1():
    results = [dantzig_wolfe(random_lp(seed).model()) for seed in range(100)]
    statuses = Counter(result.status for result in results)
    assert min(statuses[status] for status in ("optimal", "infeasible", "unbounded")) >= 5
    optimal = [result for result in results if result.status == "optimal"]
    assert sum(not r.columns.query("kind == 'ray' and weight > 0").empty for r in optimal) >= 5
    assert sum((r.history.phase == 1).any() for r in optimal) >= 5


@needs_glpk
@pytest.mark.parametrize("seed", range(25))
def test_on_glpk(seed):
    check(seed, solver="glpk")


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("seed", range(40))
def test_an_exported_file_has_the_same_optimum(seed, suffix, tmp_path):
    lp, path = random_lp(seed), tmp_path / f"model{suffix}"
    export(lp.model(), path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    status, objective = lp.solve()
    assert (highs.getModelStatus() == highspy.HighsModelStatus.kOptimal) == (status == "optimal")
    if status == "optimal":
        assert highs.getObjectiveValue() == pytest.approx(objective, rel=1e-6, abs=1e-6)
    listed = [line for line in path.with_suffix(".dec").read_text().splitlines() if "row" in line]
    assert sorted(listed) == sorted(highs.getLp().row_names_)
