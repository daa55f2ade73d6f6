"""What was written against, or stored by, an earlier release still works.

Each release wrote its own `figures.json` and `stored/`, from simulated prices and with the commands
used here. They are never regenerated.
"""

import json
import runpy
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest
from commands import command

from regimebt.feeds.yahoo.download import yahoo_market
from regimebt.feeds.yahoo.fetch import OfflineError

FIRST = Path(__file__).parent / "b0060a3"
SECOND = Path(__file__).parent / "ce0c370"
THIRD = Path(__file__).parent / "f983a1b"
ENSEMBLES = ("robust", "HMMEnsemble")  # their fits may be approximated differently


@pytest.fixture(params=[FIRST, SECOND, THIRD], ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def stored(release, tmp_path, monkeypatch, capsys):
    """Runs a command in a copy of the stored files, with the stored config."""
    monkeypatch.chdir(shutil.copytree(release / "stored", tmp_path / "stored"))

    def run(*words, config=True):
        source = ("--config", "config.toml") if config else ("--prices", "simulated.csv")
        done = command(capsys, *words, *source)
        assert (done.status, done.err) == (0, "")

    return run


def load(path):
    return json.loads(Path(path).read_text())


def assert_keeps(new, old, at=()):
    """Every field and figure of `old` is in `new`. Prose may be reworded."""
    if isinstance(old, dict):
        for key in old.keys() - {"versions", "verdict", "notes"}:
            assert_keeps(new[key], old[key], (*at, key))
        assert new.keys() >= old.keys(), at
    elif isinstance(old, list) and not any(isinstance(item, str) for item in old):
        for item, earlier in zip(new, old, strict=True):
            assert_keeps(item, earlier, at)
    elif isinstance(old, int | float):
        assert new == pytest.approx(old, rel=1e-6, abs=1e-9), at


def test_a_program_that_uses_every_stable_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        runpy.run_path(str(FIRST / "program.py"), {}, "__main__")
    found = json.loads(capsys.readouterr().out)
    for name, figures in load(FIRST / "figures.json").items():
        assert found[name] == pytest.approx(figures, rel=0.05 if name in ENSEMBLES else 1e-5), name


def test_a_program_that_uses_the_names_of_the_second_release(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        runpy.run_path(str(SECOND / "program.py"), {}, "__main__")
    assert_keeps(load("figures.json"), load(SECOND / "figures.json"))


def test_a_program_that_uses_the_names_of_the_third_release(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        runpy.run_path(str(THIRD / "program.py"), {}, "__main__")
    now, earlier = load("figures.json"), load(THIRD / "figures.json")
    for name in ("history", "shares"):  # the loss forecast has been corrected since
        assert now["risk"].pop(name) == pytest.approx(earlier["risk"].pop(name), rel=0.25)
    assert_keeps(now, earlier)


def fields(content):
    """The names in `content` at every depth, without their values."""
    if isinstance(content, dict):
        return {key: fields(value) for key, value in content.items()}
    return [fields(item) for item in content[:1]] if isinstance(content, list) else None


@pytest.mark.parametrize("release", [THIRD])
def test_risk_keeps_its_fields_and_goes_on_in_its_folder(stored, release):
    stored("risk", "--holdings", "holdings.csv", "--no-report", config=False)
    old = release / "stored/my-risk"
    assert_keeps(fields(load("my-risk/risk.json")), fields(load(old / "risk.json")))
    now, earlier = pd.read_csv("my-risk/risk.csv"), pd.read_csv(old / "risk.csv")
    assert now["date"].equals(earlier["date"])
    assert set(now) >= set(earlier)


@pytest.mark.parametrize("release", [THIRD])
def test_analyze(stored, release):
    stored("analyze", "--returns", "mine.csv", "--no-report", config=False)
    old = release / "stored/analysis"
    assert_keeps(load("analysis/analysis.json"), load(old / "analysis.json"))


@pytest.mark.parametrize("release", [SECOND, THIRD])
def test_regimes(stored, release):
    stored("regimes", "--no-report")
    old = release / "stored/regime"
    assert_keeps(load("regime/regimes.json"), load(old / "regimes.json"))
    earlier = pd.read_csv(old / "regimes.csv")
    pd.testing.assert_frame_equal(pd.read_csv("regime/regimes.csv")[earlier.columns], earlier)


def test_the_yahoo_cache(stored):
    def offline(ticker):
        raise OfflineError("No network.")

    market = yahoo_market({"SPX": "SIMULATED"}, fetch=offline, cache_dir="cache")
    closes = market.close["SPX"].tolist()
    assert len(closes) >= 40
    assert closes == pd.read_csv("simulated.csv")["SPX"].tolist()[: len(closes)]


def test_a_config_reproduces_its_results_in_their_folder(stored, release):
    stored("run", "--out", "results", "--no-report")
    old = release / "stored/results"
    assert_keeps(load("results/summary.json"), load(old / "summary.json"))
    assert (
        load("results/summary.json")["verdict"].keys()
        >= load(old / "summary.json")["verdict"].keys()
    )
    for path in old.rglob("*.csv"):
        earlier = pd.read_csv(path)
        now = pd.read_csv("results" / path.relative_to(old))
        pd.testing.assert_frame_equal(now[earlier.columns], earlier, rtol=1e-6, atol=1e-9)


def test_orders(stored, release):
    stored("orders", "--strategies", "control", "--holdings", "holdings.csv", "--allow-stale")
    old = release / "stored/orders"
    now, earlier = load("orders/orders.json"), load(old / "orders.json")
    if "shortfall" in earlier:  # the loss forecast has been corrected since
        assert now.pop("shortfall") == pytest.approx(earlier.pop("shortfall"), rel=0.25)
    assert_keeps(now, earlier)
    earlier = pd.read_csv(old / "orders.csv")
    pd.testing.assert_frame_equal(pd.read_csv("orders/orders.csv")[earlier.columns], earlier)


def test_a_sweep_goes_on_in_its_folder_and_keeps_its_cells(stored, release):
    stored("sweep", "--strategies", "control", "--no-report", "--jobs", 1)
    old = release / "stored/sweep"
    now, earlier = load("sweep/sweep.json"), load(old / "sweep.json")
    assert_keeps(now, earlier)
    for cell, before in zip(now["cells"], earlier["cells"], strict=True):
        assert_keeps(load(Path("sweep", cell["file"])), load(old / before["file"]))
        assert Path("sweep", before["file"]).read_bytes() == (old / before["file"]).read_bytes()
