"""Both solvers against SciPy's SLSQP, and the limits that users can set."""

import pickle

import numpy as np
import pytest
from optimizers import target_of
from scipy.optimize import minimize

from regimebt.common import InputError
from regimebt.common.result import Limit
from regimebt.portfolio import optimizer as module
from regimebt.portfolio.optimizer import Optimizer
from regimebt.portfolio.problem import Day, Problem
from regimebt.portfolio.settings import OptimizerSettings

NAMES = list("abcde")


def day(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(0, 0.005, (5, 5))
    return rng.normal(3e-4, 5e-4, 5), root @ root.T + 1e-5 * np.eye(5), rng.dirichlet(np.full(5, 8))


def solve(mean, covariance, held, penalty=2e-4, **settings):
    optimizer = Optimizer(NAMES[: len(mean)], OptimizerSettings(**settings))
    weights = target_of(optimizer, mean, covariance, held, penalty, 252)
    assert not optimizer.fallbacks
    return weights


def slsqp(mean, covariance, held, extra=lambda weights, traded: []):
    def weights(trades):
        return held + trades[:5] - trades[5:]

    def loss(trades):
        w = weights(trades)
        gain = mean - 10 * covariance @ w
        value = 5 * w @ covariance @ w - mean @ w + 2e-4 * trades.sum()
        return 1e3 * value, 1e3 * (2e-4 + np.concatenate([-gain, gain]))

    def slack(trades):
        w = weights(trades)
        return np.concatenate([w, 0.6 - w, extra(w, trades.sum())])

    constraints = [
        {"type": "eq", "fun": lambda t: weights(t).sum() - 1},
        {"type": "ineq", "fun": slack},
    ]
    options = {"bounds": [(0, 1)] * 10, "constraints": constraints, "tol": 1e-14}
    return weights(minimize(loss, np.zeros(10), jac=True, method="SLSQP", **options).x)


@pytest.mark.parametrize("solver", ["auto", "cvxpy"])
@pytest.mark.parametrize("seed", range(12))
def test_weights_match_an_independent_solve(seed, solver):
    np.testing.assert_allclose(solve(*day(seed), solver=solver), slsqp(*day(seed)), atol=1e-5)


@pytest.mark.parametrize("solver", ["auto", "cvxpy"])
@pytest.mark.parametrize(
    ("settings", "extra"),
    [
        ({"bounds": {"a": [0.3, 0.35]}}, lambda w, _: [w[0] - 0.3, 0.35 - w[0]]),
        (
            {"groups": {"g": [["a", "c"], 0.1, 0.2]}},
            lambda w, _: [w[0] + w[2] - 0.1, 0.2 - w[0] - w[2]],
        ),
        ({"max_turnover": 0.03}, lambda _, traded: [0.06 - traded]),
        (
            {"constraints": lambda w, names: [w[names.index("b")] >= w[0] + 0.3]},
            lambda w, _: [w[1] - w[0] - 0.3],
        ),
    ],
)
def test_limits_match_an_independent_solve(settings, extra, solver):
    for seed in range(3):
        found = solve(*day(seed), solver=solver, **settings)
        np.testing.assert_allclose(found, slsqp(*day(seed), extra), atol=1e-5)


def test_under_the_cost_hurdle_the_holdings_stay_exactly():
    mean, covariance, held = day(0)
    assert (solve(mean, covariance, held, penalty=0.01) == held).all()


def test_an_empty_book_starts_from_equal_weight():
    mean, covariance, _ = day(1)
    expected = slsqp(mean, covariance, np.full(5, 0.2))
    np.testing.assert_allclose(solve(mean, covariance, np.zeros(5)), expected, atol=1e-5)


@pytest.mark.parametrize("covariance", [np.zeros((3, 3)), np.full((3, 3), 1e-4)])
def test_a_singular_covariance_still_solves(covariance):
    weights = solve(np.array([1e-3, 0.0, -1e-3]), covariance, np.full(3, 1 / 3))
    np.testing.assert_allclose(weights, [0.6, 0.4, 0.0], atol=1e-5)


@pytest.mark.parametrize(
    ("assets", "settings", "message"),
    [
        ("a", {}, "Raise max_weight"),
        ("abc", {"min_weight": 0.4}, "Lower min_weight"),
        ("abc", {"bounds": {"z": [0, 1]}}, "Unknown asset in bounds 'z'"),
        (
            "abc",
            {"groups": {"g": [["a", "b"], 0, 0.1]}},
            "and groups.g cannot hold",
        ),
        ("abc", {"constraints": lambda w, _: [w[0] ** 2 >= 0.1]}, "convex"),
        ("abc", {"risk_aversion": -1}, "risk_aversion must be a number of at least 0"),
        ("abc", {"risk_aversion": float("nan")}, "risk_aversion must be"),
    ],
)
def test_impossible_limits_are_refused_up_front(assets, settings, message):
    with pytest.raises(InputError, match=message):
        Optimizer(list(assets), OptimizerSettings(**settings))


def test_limits_beyond_one_days_turnover_are_approached_at_the_cap():
    mean, covariance, _ = day(0)
    optimizer, held = Optimizer(NAMES, OptimizerSettings(max_turnover=0.05)), np.eye(5)[0]
    weights = target_of(optimizer, mean, covariance, held, 2e-4, 252)
    assert weights[0] == pytest.approx(0.95)
    assert optimizer.fallbacks == {"limits_out_of_reach": 1}


def test_a_volatility_target_scales_down_and_never_borrows():
    mean, covariance, _ = day(0)
    free = solve(mean, covariance, np.zeros(5))
    cut = solve(mean, covariance, np.zeros(5), volatility_target=0.02)
    assert np.sqrt(252 * cut @ covariance @ cut) == pytest.approx(0.02)
    np.testing.assert_allclose(cut / cut.sum(), free, atol=1e-9)
    np.testing.assert_allclose(solve(mean, covariance, np.zeros(5), volatility_target=1.0), free)


def test_a_failed_solve_is_counted(monkeypatch):
    optimizer = Optimizer(NAMES, OptimizerSettings())
    monkeypatch.setattr(module, "solve_directly", lambda *_: None)
    np.testing.assert_allclose(target_of(optimizer, *day(0), 2e-4, 252), slsqp(*day(0)), atol=1e-5)
    monkeypatch.setattr(module.CompiledProblem, "solve", lambda *_: None)
    assert target_of(optimizer, *day(0), 2e-4, 252) is None
    assert optimizer.fallbacks["failed_solve"] == 1


def test_a_used_optimizer_pickles():
    optimizer = Optimizer(NAMES, OptimizerSettings(solver="cvxpy"))
    before = target_of(optimizer, *day(0), 2e-4, 252)
    twin = pickle.loads(pickle.dumps(optimizer))
    np.testing.assert_allclose(target_of(twin, *day(0), 2e-4, 252), before, atol=1e-7)


@pytest.mark.parametrize("days", [500, 45, 20])  # well conditioned, barely regular, and singular
def test_a_wide_problem_knows_a_floor_under_its_eigenvalues(days):
    risk = np.cov(np.random.default_rng(0).normal(size=(40, days)))
    problem = Problem.scaled(np.zeros(40), risk, np.zeros(40), 0.0, 0.0, np.inf)
    assert 0 < problem.least_risk <= np.linalg.eigvalsh(problem.risk)[0] + 1e-14


def test_a_limit_is_named_only_if_it_holds_a_weight_back():
    day = Day(np.array([3e-4, 0.0, 0.0]), 1e-4 * np.eye(3), np.full(3, 1 / 3), 0.0, 252)
    for cap, limit in ((0.4, Limit.BOUND), (0.9, None)):
        choice = Optimizer(["a", "b", "c"], OptimizerSettings(max_weight=cap)).choose(day)
        assert choice.limited_by is limit
