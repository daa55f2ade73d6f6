from pathlib import Path

import pytest
from markets import prices

from regimebt.feeds.market import Market
from regimebt.runner.cells import make_cells, read_axes
from regimebt.runner.config import Config


def cells(*grid, seeds=None, strategies="hmm", file=None, fixed=()):
    config = Config.gather(file, fixed, {"strategies": strategies})
    return make_cells(config, read_axes(config, grid, seeds), Market(prices()))


def test_values_may_be_lists_tables_words_and_the_default():
    found = cells(
        'regime_assets=["SPX"],["SPX","BOND"]',
        "bounds={SPX=[0,0.3],GOLD=[0.1,1]},default",
        "trade-penalty=broker,.001",
    )
    assert len({cell.identity for cell in found}) == 8
    names = ("regime_assets", "bounds", "trade_penalty")
    first, last = ([cell.values[name] for name in names] for cell in (found[0], found[-1]))
    assert first == [["SPX"], {"SPX": [0, 0.3], "GOLD": [0.1, 1]}, "broker"]
    assert last == [["SPX", "BOND"], None, 0.001]


def test_a_flag_replaces_the_same_axis_of_the_file(tmp_path):
    file = tmp_path / "sweep.toml"
    file.write_text("seed = 4\n[sweep]\nseeds = 2\nrisk-aversion = [1, 2]\nmax_weight = [0.5]\n")
    found = cells("risk_aversion=7", file=file)
    assert [cell.point for cell in found] == [
        {"risk_aversion": "7", "max_weight": "0.5", "seed": seed} for seed in "45"
    ]
    assert {cell.values["seed"] for cell in cells("seed=9", file=file)} == {9}


def test_the_grid_wins_over_fixed_settings():
    found = cells("max_states=8,9", fixed=["hmm.max_states=7", "min_states=8"])
    assert [(c.values["min_states"], c.values["max_states"]) for c in found] == [(8, 8), (8, 9)]


def test_a_strategy_is_not_repeated_for_settings_that_it_lacks():
    found = cells("risk_aversion=1,2,2.0", seeds=3, strategies="robust,knn,equal")
    assert [cell.strategy for cell in found] == ["robust"] * 6 + ["knn"] * 2 + ["equal"]
    assert found[0].values["threads"] == 1


def test_only_settings_of_the_model_need_another_forecast():
    later = ("risk_aversion=1,2", "commission_bps=0,9", "rebalance_every=1,5")
    found = cells(*later, "mean_window=5,9", seeds=3)
    assert (len(found), len({cell.forecast_identity for cell in found})) == (48, 6)


HUNDRED = ",".join(map(str, range(1, 101)))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "at least two cells"),
        ("--seeds 0", "from 1 to 5,000"),
        (f"--seeds {10**30}", "from 1 to 5,000"),
        (f"--seeds 5000 --grid ridge={HUNDRED} --grid capital={HUNDRED}", "50,000,000 cells"),
        ("--seeds 2 --grid seed=1,2", "not both"),
        ("--seeds 2 --strategies knn", "Only hmm and robust have a seed"),
        ("--grid risk_aversion", "NAME=VALUE,VALUE"),
        ("--grid risk_aversion=1,,2", "NAME=VALUE,VALUE"),
        ("--grid bounds={SPX=[0,1]", "NAME=VALUE,VALUE"),
        ("--grid ridge=1 --grid ridge=2", "twice"),
        ("--grid risk_aversoin=1,2", "Did you mean 'risk_aversion'"),
        ("--grid neighbors=5,9", "a setting of knn"),
        ("--grid hmm.ridge=1,2", "plain name"),
        ("--grid start=2020-01-01,2021-01-01", "cannot be swept"),
        ("--grid threads=1,2", "never changes a result"),
        ("--grid strategy=hmm,knn", "--strategies"),
        ("--grid risk_aversion=1,-1", "at least 0, not -1"),
        ("--grid risk_aversion=1,nan", "at least 0, not nan"),
        ("--grid max_weight=0.1,0.6", "max_weight=0.1"),
        ("--grid fill=close,next-open", "opening prices"),
        ("--seeds 2 --set ridge=-1", "ridge must be"),
        ("--strategies knn --grid neighbors=5,900", "neighbors=900 needs"),
        ("--seeds 2 --jobs 0", "at least 1"),
        ("--seeds 2 --scheduler tcp://127.0.0.1:1", "not both"),
    ],
)
def test_bad_input_is_refused_before_any_work(sweep, backtests, words, message):
    done = sweep(*words.split())
    assert done.status == 2
    assert message in done.err
    assert done.err.count("\n") == 1
    assert not backtests and not Path("out").exists()


@pytest.mark.parametrize("line", ["ridge = 1", "ridge = []", "seeds = [1, 2]", "hmm.ridge = [1]"])
def test_a_bad_table_is_refused(sweep, line):
    Path("sweep.toml").write_text(f"[sweep]\n{line}\n")
    done = sweep("--config", "sweep.toml")
    assert done.status == 2
    assert line.split()[0].split(".")[0] in done.err
