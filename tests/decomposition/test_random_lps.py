"""The driver against SciPy, on hundreds of random block LPs."""

from collections import Counter

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from block_lps import linked, random_lp
from railways import needs_cbc, needs_glpk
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


@pytest.mark.parametrize("seed", range(240))
def test_status_objective_values_and_duals(seed):
    engine, recombine = "pyomo" if seed % 5 == 0 else "arrays", seed % 4 < 2
    check(seed, smoothing=(0.0, 0.5, 0.9)[seed % 3], engine=engine, recombine=recombine)


@pytest.mark.parametrize("seed", range(60))
def test_integer_variables_in_the_master(seed):
    lp = linked(random_lp(seed), seed)
    blocks_using = [len(set(lp.row_block[(column != 0) & (lp.row_block >= 0)])) for column in lp.matrix.T]
    is_integer = np.not_equal(blocks_using, 1) & (lp.bounds[:, 0] < lp.bounds[:, 1])
    lp.bounds[is_integer] = lp.bounds[is_integer].clip(-9, 9)
    model = lp.model()
    lp.bounds[is_integer] = np.ceil(lp.bounds[is_integer] * [1, -1]) * [1, -1]  # SciPy goes wrong on fractions
    status, objective = lp.solve(integer=is_integer)
    for j in np.flatnonzero(is_integer):
        model.x[j].domain = pyo.Integers
    result = dantzig_wolfe(model, engine="arrays", recombine=seed % 4 < 2)
    assert (result.status, result.objective) == (status, objective and pytest.approx(objective, abs=1e-5))
    assert objective is None or all(model.x[j].value % 1 == 0 for j in np.flatnonzero(is_integer))


def test_the_random_lps_reach_every_verdict_and_use_rays_and_phase_1():
    results = [dantzig_wolfe(random_lp(seed).model(), engine="arrays", recombine=False) for seed in range(100)]
    statuses = Counter(result.status for result in results)
    assert min(statuses[status] for status in ("optimal", "infeasible", "unbounded")) >= 5
    optimal = [result for result in results if result.status == "optimal"]
    assert sum(not r.columns.query("kind == 'ray' and weight > 0").empty for r in optimal) >= 3
    assert sum((r.history.phase == 1).any() for r in optimal) >= 5


@pytest.mark.parametrize("solver", [pytest.param("glpk", marks=needs_glpk), pytest.param("cbc", marks=needs_cbc)])
@pytest.mark.parametrize("seed", range(12))
def test_on_other_solvers(seed, solver):
    check(seed, solver=solver, recombine=seed % 4 < 2)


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
