"""Pyomo as people use it, the live models, the hooks, and other solvers."""

import pickle
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.base.matrix_constraint import MatrixConstraint

import bakeries
import chapter_3
from railways import METHODS, close_to, needs_cbc, needs_glpk, thesis, with_settings
from wagonflow import InputError, ModelError, build_model, solve
from wagonflow.decomposition import annotate, dantzig_wolfe, export

SETTINGS = [{"engine": engine, "recombine": on} for engine in ("pyomo", "arrays") for on in (True, False)]


def manual(bound=None):
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var([1, 2, 3, 4], bounds=(0, bound))
    m.north = pyo.Constraint(expr=x[1] + 3 * x[2] <= 30)
    m.south = pyo.Constraint(expr=x[3] - x[4] <= 10)
    m.shared = pyo.Constraint(expr=x[1] + 2 * x[2] + 2 * x[3] + x[4] <= 40)
    m.profit = pyo.Objective(expr=x[1] + 4 * x[2] + 3 * x[3] + x[4], sense=pyo.maximize)
    annotate(m, {"north": [m.north], "south": [m.south]})
    return m


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("bound", [1e9, 1e19, 1e30])
def test_a_far_bound_puts_no_far_point_into_the_master(bound, settings):
    result = dantzig_wolfe(manual(bound), **settings)
    assert (result.status, result.objective, result.bound) == ("optimal", pytest.approx(70), pytest.approx(70))
    assert max(value for values in result.columns["values"] for value in values.values()) <= 30
    assert result.gap <= 1e-12 and result.violation <= 1e-12


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize(("bound", "objective"), [(1e9, 4e9 + 40), (1e15, 4e15 + 40), (1e20, None)])
def test_a_far_bound_that_binds_holds(bound, objective, settings):
    (model := manual(bound)).shared.deactivate()
    result = dantzig_wolfe(model, **settings)
    assert (result.status, result.objective) == (("optimal", objective) if objective else ("unbounded", None))


def test_variables_that_the_active_model_does_not_use_keep_their_values_and_decide_nothing():
    model = manual()
    model.later = pyo.Block()
    model.later.y = pyo.Var([1, 2], bounds=(5, 1), initialize={1: 3})
    model.later.row = pyo.Constraint(expr=model.later.y[1] >= 9)
    model.later.deactivate()
    assert dantzig_wolfe(model).status == "optimal"
    assert [y.value for y in model.later.y.values()] == [3, None]


def test_slices_a_matrix_constraint_and_the_dual_suffix():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], [1, 2], bounds=(0, None))
    m.own = pyo.Constraint([1, 2], [1, 2], rule=lambda m, k, i: m.x[k, i] <= k + i)
    m.shared = MatrixConstraint([1.0] * 4, range(4), [0, 4], [None], [8.0], list(m.x.values()))
    m.objective = pyo.Objective(expr=sum(k * x for (k, _), x in m.x.items()), sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    annotate(m, {1: [m.own[1, :]], 2: m.own[2, :]})
    result = dantzig_wolfe(m)
    assert (result.objective, list(result.subproblems[2].row)) == (15, ["own[2,1]", "own[2,2]"])
    assert (m.dual[m.shared[0]], m.dual[m.own[2, 1]], m.dual[m.own[1, 1]]) == (1, 1, 0)
    assert (result.duals.get("shared[0]"), result.duals.get("own[1,1]")) == (1, None)
    assert "shared[0]" in result.duals and m.shared[0] in result.duals and "other" not in result.duals


@pytest.mark.parametrize("engine", ["pyomo", "arrays"])
def test_a_result_pickles_with_its_model(engine):
    model, steps = build_model(thesis("1.4")), []
    result = dantzig_wolfe(model, engine=engine, callback=lambda step: steps.append(step), pricing={"TC": lambda _: 0})
    twin, copy, same_steps = pickle.loads(pickle.dumps((model, result, steps)))
    assert copy.duals[twin.fleet["HS"]] == copy.duals["fleet[HS]"] == result.duals[model.fleet["HS"]] < 0
    assert pyo.value(copy.master.objective) == pytest.approx(result.objective)
    assert (list(copy.subproblems), same_steps) == (["TC", "HS"], steps)


def test_what_is_no_concrete_model_or_no_number_is_named():
    for model, message in ((pmo.block(), "pyomo.kernel"), (pyo.AbstractModel(), "create_instance"), ("a.lp", "a str")):
        with pytest.raises(ModelError, match=message):
            dantzig_wolfe(model)
    for change, name in (
        (lambda m: m.x[2].setub(float("nan")), r"x\[2\]"),
        (lambda m: m.north.set_value(m.x[1] <= float("nan")), "north"),
    ):
        with pytest.raises(ModelError, match=name):
            change(model := manual())
            dantzig_wolfe(model)


def farmer():
    """Birge and Louveaux's: three harvests share the acres planted. Its published optimum is -108,390."""
    m = pyo.ConcreteModel()
    m.acres = pyo.Var(range(3), bounds=(0, None))
    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
    m.year = pyo.Block([0.8, 1.0, 1.2])
    cost = 150 * m.acres[0] + 230 * m.acres[1] + 260 * m.acres[2]
    for weather, year in m.year.items():
        year.sold, year.bought = pyo.Var(range(4), bounds=(0, 6000)), pyo.Var(range(2), bounds=(0, None))
        year.wheat = pyo.Constraint(expr=2.5 * weather * m.acres[0] + year.bought[0] - year.sold[0] >= 200)
        year.corn = pyo.Constraint(expr=3 * weather * m.acres[1] + year.bought[1] - year.sold[1] >= 240)
        year.beets = pyo.Constraint(expr=year.sold[2] + year.sold[3] <= 20 * weather * m.acres[2])
        income = sum(price * year.sold[i] for i, price in enumerate((170, 150, 36, 10)))
        cost += (238 * year.bought[0] + 210 * year.bought[1] - income) / 3
    m.cost = pyo.Objective(expr=cost)
    annotate(m, dict(m.year.items()))
    return m


def test_linking_variables_are_copied_in_the_driver_and_in_the_export(tmp_path):
    result = dantzig_wolfe(model := farmer())
    assert [result.objective, *(a.value for a in model.acres.values())] == pytest.approx([-108390, 170, 80, 250])
    assert (len(result.master.coupling), list(result.duals)) == (10, [model.land])
    assert model.nvariables() == farmer().nvariables()
    export(model, tmp_path / "farmer.lp")
    assert (tmp_path / "farmer.dec").read_text().partition("MASTERCONSS")[2].count("link(acres") == 9


def test_an_extension_may_use_one_type_s_variables_in_another_s_block():
    def tied(model, problem):
        model.wagon["TC"].tie = pyo.Constraint(
            expr=model.wagon["TC"].carried["P1"] + 20 <= 9 * model.wagon["HS"].carried["P3"]
        )

    plan = solve(thesis("1.4"), method="decomposition", extensions=[tied])
    assert plan.objective == close_to(solve(thesis("1.4"), method="paths", extensions=[tied]))
    assert plan.constraints.dual[0] < 0


def test_the_models_that_pyomo_solves_are_alive_through_the_loop_and_are_the_result_s(monkeypatch):
    from pyomo.contrib.solver.solvers.highs import Highs

    solved, seen, solve_in_pyomo = [], [], Highs.solve
    monkeypatch.setattr(Highs, "solve", lambda self, m, **more: solved.append(m) or solve_in_pyomo(self, m, **more))

    def look(step):
        seen.append((step.master, len(step.master.weight), step.duals["van"], step.reduced_costs["north"]))
        assert step.master.dual[step.master.coupling["van"]] == step.duals["van"]

    result = dantzig_wolfe(bakeries.build(), recombine=False, callback=look)
    masters, sizes, duals, reduced_costs = zip(*seen, strict=True)
    assert result.engine == "pyomo" and set(masters) == {result.master} and sizes[0] < sizes[-1]
    assert solved.count(result.master) == result.iterations and solved.count(result.subproblems["north"]) > 2
    assert result.subproblems["north"].cost.mutable and duals[-1] == result.duals["van"]
    assert max(reduced_costs) > 1 and reduced_costs[-1] == pytest.approx(0, abs=1e-9)
    solved.clear()
    assert (dantzig_wolfe(bakeries.build(), engine="arrays").engine, solved) == ("arrays", [])


def test_the_cross_check_under_pyomo_catches_a_fault_in_the_extraction(monkeypatch):
    from wagonflow import CheckError
    from wagonflow.lp import extract

    bounds = extract._bounds
    monkeypatch.setattr(extract, "_bounds", lambda variables: bounds(variables).clip(max=3))
    with pytest.raises(CheckError, match="do not prove the model infeasible"):  # both solves share the spoiled arrays
        solve(thesis("1.1"), engine="arrays")
    with pytest.raises(CheckError, match="the direct solve finds it optimal"):
        solve(thesis("1.1"), engine="pyomo")


def exactly(subproblem):
    pyo.SolverFactory("highs").solve(subproblem)


def outside(subproblem):
    subproblem.x["x[2]"].value = 11


def at_random(subproblem):
    subproblem.x["x[1]"].value = random.random()


def meddling(subproblem):
    subproblem.x["x[2]"].fix(0)
    subproblem.x["x[1]"].domain = pyo.Binary


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("function", [exactly, outside, at_random, meddling])
def test_the_proof_never_rests_on_a_pricing_function(function, settings, caplog):
    model = manual()
    model.least = pyo.Constraint(expr=model.x[2] + model.x[3] == 19)
    random.seed(0)
    result = dantzig_wolfe(model, pricing={"north": function}, **settings)
    assert (result.status, result.objective, result.bound) == ("optimal", pytest.approx(69), pytest.approx(69))
    assert ("outside the block" in caplog.text) == (function is outside)


def test_the_worked_example_prints_chapter_3_s_iterations(capsys):
    results = chapter_3.main()
    assert [result.objective for result in results] == [close_to(solve(thesis("1.4")))] * 2
    assert results[1].history.bound.isna().any()  # a column came from shortest paths, which bound nothing
    assert "fleet[HS]" in capsys.readouterr().out
    with pytest.raises(InputError, match="pricing has 'east'"):
        dantzig_wolfe(manual(), pricing={"east": exactly})


@pytest.mark.parametrize("big_m", [1e3, 1e12])
def test_a_big_m_opens_nothing_for_free_and_a_wide_integer_keeps_its_bounds(big_m):
    model = manual()
    model.open, model.many = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Integers, bounds=(0.5, 2e9))
    model.fixed_charge = pyo.Constraint(expr=model.x[3] <= big_m * model.open)
    model.profit.expr += model.many - 5 * model.open
    result = dantzig_wolfe(model)
    assert (result.status, result.objective, model.open.value, result.duals) == ("optimal", 2e9 + 65, 1, {})


@pytest.mark.parametrize("solver", [pytest.param("glpk", marks=needs_glpk), pytest.param("cbc", marks=needs_cbc)])
def test_other_solvers_prove_the_same_plan_and_stop_at_a_time_limit(solver, monkeypatch):
    problem = with_settings(thesis("1.4"), unmet_penalty_per_t=12345.678)
    highs = solve(problem)
    for method in METHODS:
        plan = solve(problem, method=method, solver=solver)
        assert (plan.status, plan.objective) == ("optimal", close_to(highs))
        assert plan.fleet.shadow_price.tolist() == pytest.approx(highs.fleet.shadow_price.tolist())

    def too_slow(command, *given, timeout=None, run=subprocess.run, **more):
        if timeout and timeout > 50:
            raise subprocess.TimeoutExpired(command, timeout)
        return run(command, *given, timeout=timeout, **more)

    monkeypatch.setattr(subprocess, "run", too_slow)
    assert solve(problem, solver=solver, time_limit=99).status == "stopped"


@needs_glpk
def test_two_threads_may_solve_with_glpk():
    with ThreadPoolExecutor(2) as pool:
        plans = list(pool.map(lambda method: solve(thesis("1.4"), method=method, solver="glpk"), METHODS[:2]))
    assert plans[0].objective == close_to(plans[1])


def test_a_persistent_solver_s_name_says_which_to_use():
    with pytest.raises(InputError, match="Use gurobi_direct"):
        dantzig_wolfe(manual(), solver="gurobi_persistent")


def test_a_reference_gives_a_row_or_a_variable_a_second_name_only():
    model = manual()
    model.yard = pyo.Block(["east"])
    model.yard["east"].limit = pyo.Constraint(expr=model.x[2] <= 8)
    model.limits, model.again = pyo.Reference(model.yard[:].limit), pyo.Reference(model.x)
    model.coupling = pyo.Reference(model.shared)
    annotate(model, {"north": [model.north, model.limits, model.yard], "south": [model.south]})
    result = dantzig_wolfe(model)
    assert (result.objective, list(result.master.coupling)) == (pytest.approx(32 + 30 + 16 / 3), ["shared"])
    assert list(result.subproblems["north"].row) == ["north", "yard[east].limit"]
    assert list(result.subproblems["north"].x) == ["x[1]", "x[2]"]


def congested(**form):
    """The manual's model, less a convex cost of x[2]: nothing up to 5, and then 9 a unit."""
    model = manual(40)
    model.delay = pyo.Var()
    model.curve = pyo.Piecewise(model.delay, model.x[2], pw_pts=[0, 5, 40], f_rule=[0, 0, 315], **form)
    model.profit.expr -= model.delay
    return model


def test_sos2_is_refused_with_the_forms_that_work():
    with pytest.raises(ModelError, match=r"type 2 over curve.SOS2_y\[0\], .*SOS2_y\[2\].*'LB'.*'CC' or 'INC'"):
        dantzig_wolfe(congested(pw_constr_type="EQ"))
    forms = [{"pw_constr_type": "LB"}, *({"pw_constr_type": "EQ", "pw_repn": name} for name in ("CC", "INC"))]
    assert [dantzig_wolfe(congested(**form)).objective for form in forms] == pytest.approx([50 + 40 / 3] * 3)


def test_a_quadratic_term_is_shown_whole():
    model, name = manual(), "tonnes_" * 20
    model.y = pyo.Var([name])
    model.profit.expr -= (model.y[name] + model.x[1]) ** 2 + model.x[3] * model.x[4]
    with pytest.raises(ModelError, match=rf"holds \(y\[{name}\] \+ x\[1\]\)\*\*2 and 1 more.*Piecewise"):
        dantzig_wolfe(model)
