"""Each limit and cost of a mandate against the same problem written plainly in cvxpy."""

import cvxpy as cp
import numpy as np
import pytest
from optimizers import target_of

from regimebt.common import InputError
from regimebt.portfolio.optimizer import Optimizer
from regimebt.portfolio.parity import equal_risk
from regimebt.portfolio.settings import OptimizerSettings

PENALTY, CASH = 5e-5, 1e-4
POLICY = {"a0": 0.6, "a1": 0.4}


def day(seed, count=5, shorts=False):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.002, 0.004, (count, 3))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(1e-5, 1e-4, count))
    held = rng.dirichlet(np.full(count, 0.5))
    if shorts:
        held = 1.5 * held - 0.5 * rng.dirichlet(np.full(count, 0.5))
    return rng.normal(3e-4, 6e-4, count), covariance, held


def optimizer(count=5, **settings):
    return Optimizer([f"a{i}" for i in range(count)], OptimizerSettings(**settings))


def ours(mean, covariance, held, **settings):
    chooser = optimizer(len(mean), **settings)
    weights = target_of(chooser, mean, covariance, held, PENALTY, 252, CASH)
    assert not chooser.fallbacks
    assert (chooser._compiled is None) == ("solver" not in settings)
    return weights


def plainly(mean, covariance, held, **given):
    settings, w = OptimizerSettings(**given), cp.Variable(len(mean))
    gap = w - np.array([(settings.policy or {}).get(f"a{i}", 0) for i in range(len(mean))])
    risk = 100 * np.linalg.cholesky(covariance).T @ gap
    financing = settings.borrow_spread / 252 * (cp.pos(cp.sum(w) - 1) + cp.sum(cp.neg(w)))
    gain = mean @ w + CASH * (1 - cp.sum(w)) - financing - PENALTY * cp.norm1(w - held)
    low, high = settings.invested
    limits = [w >= settings.min_weight, w <= settings.max_weight]
    limits += [cp.sum(w) >= low, cp.sum(w) <= high]
    if settings.max_gross:
        limits.append(cp.norm1(w) <= settings.max_gross)
    if settings.max_turnover:
        limits.append(cp.norm1(w - held) <= 2 * settings.max_turnover)
    if settings.tracking_error:
        limits.append(cp.norm2(risk) <= 100 * settings.tracking_error / 252**0.5)
    for names, floor, cap in (settings.groups or {}).values():
        total = sum(w[int(name[1:])] for name in names)
        limits += [total >= floor, total <= cap]
    objective = cp.Maximize(1e4 * gain - settings.risk_aversion * cp.sum_squares(risk))
    cp.Problem(objective, limits).solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return w.value


MANDATES = {
    "default": {},
    "cash": {"invested": [0, 1], "risk_aversion": 20},
    "floor": {"invested": [0.7, 0.9], "risk_aversion": 20},
    "leverage": {"invested": [0, 3], "max_weight": 2, "borrow_spread": 0.04, "risk_aversion": 8},
    "shorts": {"min_weight": -0.5, "borrow_spread": 0.03},
    "gross": {"min_weight": -0.5, "max_gross": 1.6},
    "neutral": {"min_weight": -0.5, "invested": [0, 0], "max_gross": 1},
    "policy": {"policy": POLICY, "risk_aversion": 20},
    "tracking": {"policy": POLICY, "tracking_error": 0.02},
    "tracking alone": {"policy": POLICY, "tracking_error": 0.02, "risk_aversion": 0},
    "turnover": {"min_weight": -0.5, "max_weight": 1.5, "max_turnover": 0.1},
    "all": {
        "min_weight": -0.3,
        "invested": [0.5, 1.5],
        "max_gross": 1.8,
        "borrow_spread": 0.02,
        "policy": POLICY,
        "tracking_error": 0.05,
        "groups": {"g": [["a2", "a3"], -0.1, 0.1]},
    },
}


@pytest.mark.parametrize("name", MANDATES)
@pytest.mark.parametrize(("count", "seeds"), [(5, 5), (60, 2)])
def test_the_direct_route_matches_cvxpy(name, count, seeds):
    for seed in range(seeds):
        inputs = day(seed, count, shorts="min_weight" in MANDATES[name])
        found = ours(*inputs, **MANDATES[name])
        np.testing.assert_allclose(found, plainly(*inputs, **MANDATES[name]), atol=2e-5)


@pytest.mark.parametrize("name", ["default", "cash", "floor", "policy"])
def test_a_solve_is_skipped_only_when_it_would_change_nothing(name, monkeypatch):
    rng, (mean, covariance, held) = np.random.default_rng(0), day(1)
    held = ours(mean, covariance, held, **MANDATES[name])
    sizes = np.geomspace(1e-7, 5e-4, 60)[:, None]
    means = mean + sizes * (rng.normal(size=(60, 1)) + rng.normal(size=(60, 5)))
    quick = np.array([ours(near, covariance, held, **MANDATES[name]) for near in means])
    monkeypatch.setattr("regimebt.portfolio.optimizer.is_optimal", lambda *_: False)
    solved = [ours(near, covariance, held, **MANDATES[name]) for near in means]
    np.testing.assert_allclose(quick, solved, atol=1e-12)
    assert 0 < (quick == held).all(axis=1).mean() < 1


def test_the_compiled_route_takes_every_limit_too():
    inputs = day(0, shorts=True)
    found = ours(*inputs, solver="cvxpy", **MANDATES["all"])
    np.testing.assert_allclose(found, ours(*inputs, **MANDATES["all"]), atol=1e-5)


def test_the_spread_stops_borrowing_at_exactly_the_equity():
    one = np.array([CASH + 1.1e-3]), np.array([[1e-4]]), np.array([1.0])
    free = {"invested": [0, 2], "max_weight": 2}
    assert ours(*one, borrow_spread=0.0, **free) == pytest.approx(1.05)
    assert ours(*one, borrow_spread=0.05, **free) == 1.0


@pytest.mark.parametrize(
    ("settings", "volatility", "total"),
    [
        ({"invested": [0, 5], "volatility_target": 0.15}, 0.15, None),
        ({"invested": [0, 5], "volatility_target": 0.01}, 0.01, None),
        ({"invested": [0, 1.2], "volatility_target": 0.5}, None, 1.2),
        ({"invested": [0.8, 2], "volatility_target": 0.01}, None, 0.8),
        ({"invested": [0, 5], "volatility_target": 0.5, "max_gross": 1.5}, None, 1.5),
    ],
)
def test_a_volatility_target_scales_the_full_mix_within_the_limits(settings, volatility, total):
    mean, covariance, _ = day(0)
    mix, found = (ours(mean, covariance, np.zeros(5), **given) for given in ({}, settings))
    scale = total or volatility / np.sqrt(252 * mix @ covariance @ mix)
    np.testing.assert_allclose(found, scale * mix, atol=1e-9)


def test_a_levered_book_on_target_is_left_alone():
    mean, covariance, _ = day(0)
    settings = {"invested": [0, 5], "volatility_target": 0.15}
    held = ours(mean, covariance, np.zeros(5), **settings)
    assert (ours(mean, 1.001 * covariance, held, **settings) == held).all()


def test_scaling_stops_at_the_tracking_error():
    mean, covariance, held = day(0)
    found = ours(mean, covariance, held, policy=POLICY, tracking_error=0.03, volatility_target=0.01)
    gap = found - [0.6, 0.4, 0, 0, 0]
    assert np.sqrt(252 * gap @ covariance @ gap) == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_weight": 0.1}, r"max_weight=0.1 and invested=\[1, 1\] cannot"),
        ({"min_weight": 0.2, "invested": [0, 0.5]}, r"min_weight=0.2 and invested=\[0, 0.5\] can"),
        ({"min_weight": 0.15, "max_weight": 0.1}, "min_weight=0.15 and max_weight=0.1 cannot"),
        ({"invested": [2, 3], "max_gross": 1.5}, r"invested=\[2, 3\] and max_gross=1.5 cannot"),
        (
            {"invested": [0, 1], "min_weight": 0.1, "max_gross": 0.3},
            "^min_weight=0.1 and max_gross=0.3 cannot",
        ),
        ({"groups": {"g": [["a0"], 0.7, 1]}}, "^max_weight=0.6 and groups.g cannot"),
        ({"groups": {"g": [["a0"], -0.3, -0.1]}}, "^min_weight=0 and groups.g cannot"),
        (
            {"groups": {"g": [["a0"], 0.4, 1], "h": [["a0", "a1"], 0, 0.3], "i": [["a2"], 0, 1]}},
            "^groups.g and groups.h cannot",
        ),
        (
            {"bounds": {"a0": [0.3, 0.5]}, "constraints": lambda w, _: [w[0] <= 0.2]},
            "^bounds and constraints cannot",
        ),
        (
            {"max_weight": 0.1, "invested": [0, 3], "volatility_target": 0.1},
            "max_weight=0.1 and the fully invested mix that volatility_target scales cannot",
        ),
        (
            {"policy": POLICY, "tracking_error": 0.1, "invested": [2, 3], "volatility_target": 0.1},
            r"tracking_error and invested=\[2, 3\] cannot",
        ),
        ({"tracking_error": 0.03}, "tracking_error needs a policy"),
        ({"policy": {"a0": 0.6, "a1": 0.6}}, r"policy add up to 1.2, outside invested=\[1, 1\]"),
        ({"policy": {"a0": 60, "a1": 40}}, "policy must be a table"),
        ({"policy": {"a9": 1}}, "Unknown asset in policy 'a9'"),
        ({"invested": [1, 0]}, "invested must be"),
    ],
)
def test_limits_that_clash_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        optimizer(**settings)


def test_a_tracking_error_out_of_reach_is_refused_at_first_and_counted_later():
    mean, covariance, held = day(0)
    chooser = optimizer(policy={"a0": 1}, tracking_error=0.001)
    with pytest.raises(InputError, match=r"tracking_error=0\.001 and max_weight=0\.6 cannot"):
        target_of(chooser, mean, covariance, np.zeros(5), PENALTY, 252)
    assert target_of(chooser, mean, covariance, held, PENALTY, 252)[0] == pytest.approx(0.6)
    assert chooser.fallbacks == {"tracking_error_out_of_reach": 1}
    assert "policy lies outside max_weight=0.6" in chooser.notes()[0]


def among(members, **settings):
    mean, covariance, _ = day(0)
    members = np.isin(range(5), members)
    chooser = optimizer(**settings)
    chooser.admit(members)
    mean[~members] = covariance[~members] = covariance[:, ~members] = np.nan
    return target_of(chooser, mean, covariance, np.zeros(5), PENALTY, 252), chooser.fallbacks


def test_members_get_the_weights_of_a_universe_of_their_own():
    mean, covariance, _ = day(0)
    found, fallbacks = among([0, 1, 2], min_weight=0.1)
    alone = ours(mean[:3], covariance[:3, :3], np.zeros(3), min_weight=0.1)
    np.testing.assert_allclose(found, [*alone, 0, 0], atol=1e-9)
    assert not fallbacks


@pytest.mark.parametrize(
    ("members", "settings", "total"),
    [
        ([0], {}, 0.6),
        ([0, 1], {"groups": {"g": [["a0", "a1"], 0, 0.5]}}, 0.5),
        ([0, 1], {"groups": {"g": [["a4"], 0.2, 0.5]}}, 1.0),
        ([0, 1], {"groups": {"g": [["a0", "a4"], 0.5, 1], "h": [["a0"], 0, 0.1]}}, 0.7),
    ],
)
def test_too_few_members_keep_the_caps_and_are_counted(members, settings, total):
    found, fallbacks = among(members, **settings)
    assert found.sum() == pytest.approx(total) and found.max() <= 0.6 + 1e-9
    assert fallbacks == {"too_few_members": 1}


def test_a_missing_asset_of_the_policy_is_spread_over_the_rest():
    policy = {"a0": 0.3, "a1": 0.2, "a4": 0.5}
    found, fallbacks = among([0, 1, 2], policy=policy, tracking_error=1e-4)
    np.testing.assert_allclose(found, [0.6, 0.4, 0, 0, 0], atol=2e-3)
    assert fallbacks == {"policy_asset_missing": 1}


@pytest.mark.parametrize("count", [1, 2, 5, 60])
def test_parity_equalises_risk_contributions(count):
    covariance = day(count, count)[1]
    weights = equal_risk(covariance)
    shares = weights * (covariance @ weights) / (weights @ covariance @ weights)
    np.testing.assert_allclose(shares, 1 / count, rtol=1e-10)
    assert weights.sum() == pytest.approx(1) and weights.min() > 0


def test_parity_has_no_answer_when_a_long_mix_is_riskless():
    assert equal_risk(1e-4 * np.array([[1.0, -1.0], [-1.0, 1.0]])) is None
    assert equal_risk(np.diag([1e-4, 0.0])) is None
