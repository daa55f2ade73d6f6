"""A user's allocators in the commands and `compare`, and the arguments of a user's code."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command
from markets import prices
from sklearn.base import BaseEstimator

from regimebt.common import InputError, RegimeWarning
from regimebt.runner import compare
from regimebt.runner.user_code import UserCode
from regimebt.strategies import EqualWeight

CLOSES = prices(90).round(4)
START = str(CLOSES.index[78].date())
QUIET = ("--no-report", "--jobs", 1)
SOURCE = """
import pandas as pd
from regimebt.regimes import Forecast, Forecaster

def calm(returns, window=20, seed=0, capital=None):
    inverse = 1 / returns.tail(window + seed).std()
    return inverse / inverse.sum()

class Calm:
    def __init__(self, window=20):
        self.window = window

    def fit(self, returns):
        self.weights_ = calm(returns, self.window).to_numpy()

class Recent(Forecaster):
    def __init__(self, window=20):
        self.window = self.min_history = window

    def forecast(self):
        rows = self.returns_frame.tail(self.window)
        assert rows.index.is_monotonic_increasing and rows.index[0].year > 2000
        forecast = Forecast(rows.mean().to_numpy(), rows.cov().to_numpy())
        return forecast.labelled(self.assets)

model = Calm()
table = pd.read_csv("weights.csv", index_col=0)
"""


@pytest.fixture
def regimebt(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    CLOSES.to_csv("prices.csv")
    Path("mine.py").write_text(SOURCE)
    pd.DataFrame({"SPX": [0.6, 0.2], "BOND": 0.4}, CLOSES.index[[70, 80]]).to_csv("weights.csv")
    return lambda *words: command(capsys, *words, "--prices", "prices.csv")


def load(path):
    return json.loads(Path(path).read_text())


def member(name):
    return UserCode.named(f"mine.py:{name}").member()


def returns_of(strategy, **settings):
    found = compare(CLOSES, strategy, start=START, jobs=1, **settings)
    return next(iter(found.results.values())).returns


def cell_returns():
    cells = load("sweep/sweep.json")["cells"]
    return [load(Path("sweep", cell["file"]))["outcome"]["returns"] for cell in cells]


@pytest.mark.parametrize("name", ["calm", "model", "Recent"])
def test_an_argument_arrives_by_every_road(regimebt, name):
    by_hand = {
        "calm": lambda returns: member("calm")(returns, 9),
        "Recent": member("Recent")(9),
    }
    expected = returns_of(by_hand.get(name, member("Calm")(9)))
    usual = returns_of(member(name))
    assert not np.allclose(expected, usual)

    words = ("--strategies", f"mine.py:{name}", "--start", START, *QUIET)
    Path("a.toml").write_text(f"[{name}]\nwindow = 9\n")
    found = [
        returns_of({name: member(name)}, **{name: {"window": 9}}),
        returns_of(f"mine.py:{name}", **{name: {"window": 9}}),
    ]
    for flags in (("--set", f"{name}.window=9"), ("--config", "a.toml")):
        assert regimebt("run", *words, *flags).status == 0
        found.append(pd.read_csv(f"results/{name}/daily.csv")["return"])
        assert load("results/summary.json")["settings"]["strategies"][name][f"{name}.window"] == 9
    regimebt("sweep", *words, "--config", "a.toml", "--grid", f"{name}.window=9,default")
    swept, default = cell_returns()
    for returns in (*found, swept):
        np.testing.assert_allclose(returns, expected, atol=1e-9)
    np.testing.assert_allclose(default, usual, atol=1e-9)


def test_cells_share_a_forecast_only_if_their_arguments_agree(regimebt):
    Path("a.toml").write_text("[sweep]\nRecent.window = [9, 30]\nrisk_aversion = [5, 50]\n")
    words = ("--strategies", "mine.py:Recent", "--start", START, "--config", "a.toml")
    assert regimebt("sweep", *words, *QUIET, "--set", "universe=changing").status == 0
    for window, returns in zip((9, 30), cell_returns()[::2], strict=True):
        np.testing.assert_allclose(returns, returns_of(member("Recent")(window)), atol=1e-9)


@pytest.mark.parametrize("name", ["calm", "Recent"])
def test_orders_follow_the_argument(regimebt, name):
    Path("held.csv").write_text("asset,shares\ncash,10000\n")
    words = ("--strategies", f"mine.py:{name}", "--holdings", "held.csv", "--allow-stale")
    words += ("--start", START)
    targets = []
    for window in (9, 60):
        assert regimebt("orders", *words, "--set", f"{name}.window={window}").status == 0
        targets.append([row["target_weight"] for row in load("orders/orders.json")["assets"]])
    assert targets[0] != pytest.approx(targets[1])
    if name == "calm":
        assert targets[0] == pytest.approx(member("calm")(CLOSES.pct_change(), 9).tolist())


def test_a_stored_cell_goes_stale_with_an_argument_or_the_code(regimebt):
    def is_reused(window):
        words = ("--strategies", "mine.py:calm", "--start", START, "--set", f"calm.window={window}")
        done = regimebt("sweep", *words, *QUIET, "--grid", "rebalance_every=2,3")
        assert done.status == 0
        return "Already stored" in done.out

    assert [is_reused(9), is_reused(9), is_reused(10)] == [False, True, False]
    Path("mine.py").write_text(SOURCE.replace("std()", "var()"))
    assert not is_reused(9)


def test_the_digest_covers_a_tables_rows_and_a_librarys_version(regimebt, monkeypatch):
    before = UserCode.named("mine.py:table").digest
    member("table").iloc[0, 0] = 0.1  # as the next process would read a changed file
    changed = UserCode.named("mine.py:table").digest
    monkeypatch.setattr("regimebt.runner.user_code._version", lambda name: "0")
    assert len({before, changed, UserCode.named("mine.py:table").digest}) == 3


def test_a_table_sets_the_window_and_is_not_vouched_for(regimebt):
    done = regimebt("run", "--strategies", "mine.py:table,equal", *QUIET)
    summary = load("results/summary.json")
    assert summary["strategies"]["equal"]["start"] == str(CLOSES.index[71].date())
    assert "cannot vouch for its causality" in summary["verdict"]["caveats"][0]
    assert "cannot vouch" in " ".join(done.out.split())
    regimebt("sweep", "--strategies", "mine.py:table", *QUIET, "--grid", "commission_bps=1,9")
    assert "cannot vouch" in load("sweep/sweep.json")["verdict"]["caveats"][0]

    found = compare(CLOSES, [member("table"), member("Calm")], jobs=1)
    assert "table: Warning: We cannot vouch" in found._repr_html_()
    assert "vouch" not in json.dumps(compare(CLOSES, member("calm"), start=START, jobs=1).summary)


def test_a_flag_leaves_an_argument_of_its_name_alone(regimebt):
    Path("a.toml").write_text("[calm]\nseed = 5\n")
    words = ("--strategies", "mine.py:calm", "--start", START, "--config", "a.toml", "--seed", 1)
    regimebt("run", *words, *QUIET)
    expected = returns_of(member("calm"), calm={"window": 25})
    np.testing.assert_allclose(pd.read_csv("results/calm/daily.csv")["return"], expected, atol=1e-9)


def test_our_setting_keeps_its_name_and_says_so(regimebt):
    with pytest.warns(RegimeWarning, match="calm.capital is taken as our setting"):
        found = compare(CLOSES, member("calm"), start=START, jobs=1, calm={"capital": 5000})
    assert found.summary["settings"]["strategies"]["calm"]["capital"] == 5000


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("run", "--set", "calm.windw=9"), "Did you mean 'window'"),
        (("run", "--set", "window=9"), "Write calm.window"),
        (("run", "--set", "calm.window=soon"), "raised TypeError at mine.py, line 6"),
        (("sweep", "--grid", "calm.windw=9,10"), "Did you mean 'window'"),
        (("sweep", "--grid", "window=9,10"), "Write calm.window"),
        (("sweep", "--grid", "calm.capital=9,10"), "both our setting and an argument"),
        (("sweep", "--grid", "calm.rebalance_every=9,10"), "plain name"),
    ],
)
def test_a_wrong_argument_gets_one_line(regimebt, words, message):
    done = regimebt(*words, "--strategies", "mine.py:calm", *QUIET)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err


class Capped(BaseEstimator):
    def __init__(self, share=1.0, cap=0.3):
        self.share = share
        self.cap = cap

    def fit(self, returns):
        self.weights_ = {"SPX": min(self.share, self.cap or 1.0)}


def test_an_instance_keeps_its_other_arguments_and_none_is_a_value():
    model = Capped(share=0.8)
    found = compare(CLOSES, model, start=START, jobs=1, commission_bps=0, Capped={"cap": None})
    assert found.results["Capped"].weights["SPX"].iloc[0] == pytest.approx(0.8)
    assert model.cap == 0.3


def test_an_instance_that_cannot_be_made_again_is_refused(regimebt):
    altered = member("Recent")()
    altered.min_history = 50
    with pytest.raises(InputError, match="Pass the class Recent itself"):
        compare(CLOSES, altered, Recent={"window": 9})


def test_a_backtrader_strategy_is_no_allocator():
    with pytest.raises(InputError, match="A strategy must be"):
        compare(CLOSES, [EqualWeight])


def test_lambdas_run_with_two_jobs():
    allocators = [lambda _: {"SPX": 1}, lambda _: {"BOND": 1}]
    found = compare(CLOSES, allocators, start=START, commission_bps=0, jobs=2).results
    for name, asset in (("allocator", "SPX"), ("allocator 2", "BOND")):
        expected = CLOSES[asset].pct_change()[START:]
        np.testing.assert_allclose(found[name].returns, expected, atol=1e-9)
