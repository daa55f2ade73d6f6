import csv
import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from rich.console import Console

from regimebt.common import InputError, RegimeWarning
from regimebt.common.result import RunInfo
from regimebt.reports.folder import check_output_folder, publish
from regimebt.reports.output import write_run
from regimebt.reports.summary import summarise
from regimebt.reports.terminal import print_summary

OLD = {"summary.json": "old", "report.html": "old", "a/daily.csv": "old", "b/daily.csv": "old"}
NEW = {"summary.json": "new", "a/daily.csv": "new", "c/daily.csv": "new"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in files}


def printed(summary):
    console = Console(file=io.StringIO(), width=80)
    print_summary(summary, console)
    return console.file.getvalue()


def test_the_files_follow_the_contract(make, tmp_path):
    results = make.run(make.market())
    summary = write_run(results, RunInfo(prices_hash="abc"), tmp_path, html=False)
    assert summary == json.loads(
        (tmp_path / "summary.json").read_text(), parse_constant=pytest.fail
    )
    assert (summary["format"], summary["prices_hash"]) == (1, "abc")
    daily = pd.read_csv(tmp_path / "hmm/daily.csv")
    assert list(daily) == [
        *("date", "return", "turnover", "n_eff", "w_SPX", "w_BOND", "w_GOLD"),
        *("regime", "n_states", "p_A", "p_B", "p_C", "p_D"),
    ]
    assert daily.loc[10, ["date", "regime", "n_states"]].tolist() == ["2021-01-18", "B", 3]
    figures = summary["strategies"]["hmm"]
    returns = daily["return"]
    assert figures["sharpe"] == pytest.approx(returns.mean() / returns.std() * 252**0.5)
    assert figures["n_eff_mean"] == pytest.approx(
        (1 / (daily.filter(like="w_") ** 2).sum(axis=1)).mean()
    )
    turnover = pd.read_csv(tmp_path / "tables/turnover.csv", index_col="strategy").loc["hmm"]
    assert turnover["turnover_q95"] == pytest.approx(daily["turnover"].quantile(0.95))
    assert turnover["turnover_above_5pct"] == pytest.approx((daily["turnover"] > 0.05).mean())
    gold = pd.read_csv(tmp_path / "tables/allocation.csv", index_col=[0, 1]).loc[("hmm", "GOLD")]
    weight = daily["w_GOLD"]
    expected = [weight.mean(), weight.std(), (weight > 0.1).mean(), weight.diff().abs().mean()]
    assert gold.tolist() == pytest.approx(expected)


def test_the_same_seed_gives_the_same_bytes(make, tmp_path):
    for folder, seed in (("a", 3), ("b", 3), ("c", 4)):
        write_run(make.run(make.market(80)), RunInfo(seed=seed), tmp_path / folder, html=False)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


def test_data_files_need_no_heavy_library():
    code = (
        "import sys, regimebt.reports.output, regimebt.reports.terminal;"
        "heavy = {'backtrader', 'plotly', 'quantstats', 'matplotlib', 'scipy.stats'};"
        "print(sorted(heavy & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_hostile_names_stay_text(make, tmp_path):
    result = make.model(make.market(70, ["=1+1", "../x", "[red]\x1b[2J"]))
    names = ["../x", "..\\X", "=1+1", "tables", "CON", "summary.json", "[/b]\x1b[2J"]
    summary = write_run(dict.fromkeys(names, result), RunInfo(), tmp_path / "out", html=False)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len({path.parent.name.lower() for path in tmp_path.glob("out/*/daily.csv")}) == 7
    cells = {
        cell
        for path in tmp_path.rglob("*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    }
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)
    assert "[/b]?[2J" in printed(summary)


def test_a_new_run_removes_our_stale_files_and_no_others(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "b/notes.txt").write_text("mine")
    publish(tmp_path, NEW)
    found = contents(tmp_path)
    assert set(json.loads(found.pop("files.json"))["sha256"]) == set(NEW)
    assert found == NEW | {"b/notes.txt": "mine"}


@pytest.mark.parametrize("name", ["a/daily.csv", "b/daily.csv", "c/daily.csv"])
def test_an_edited_or_foreign_file_is_set_aside(tmp_path, name):
    publish(tmp_path, OLD)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.warns(RegimeWarning, match="kept as daily.csv.kept1"):
        publish(tmp_path, NEW)
    found = contents(tmp_path)
    assert (found[f"{name}.kept1"], found.get(name)) == ("mine", NEW.get(name))


@pytest.mark.parametrize("step", range(9))
def test_an_interruption_at_any_move_leaves_the_earlier_run_whole(tmp_path, monkeypatch, step):
    publish(tmp_path, OLD)
    before, move, calls = contents(tmp_path), Path.replace, []

    def interrupted(source, target):
        move(source, target)
        calls.append(target)
        if len(calls) == step + 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, NEW)
    assert contents(tmp_path) == before


def test_two_writers_at_once_leave_one_whole_result(tmp_path):
    names = ["summary.json", *(f"tables/{number}.csv" for number in range(8))]
    with ThreadPoolExecutor(2) as pool:
        for attempt in range(20):
            out = tmp_path / str(attempt)
            list(pool.map(publish, [out] * 2, [dict.fromkeys(names, tag) for tag in "ab"]))
            found = contents(out)
            del found["files.json"]
            assert found in (dict.fromkeys(names, "a"), dict.fromkeys(names, "b"))


def test_a_file_where_a_folder_must_go_changes_nothing(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "c").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="Choose another output folder"):
        publish(tmp_path, NEW)
    assert contents(tmp_path) == before


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    publish(tmp_path / "other", OLD)
    listing = json.loads((tmp_path / "other/files.json").read_text())["sha256"]
    outside = dict.fromkeys(["../other/report.html", str(tmp_path / "other/summary.json")])
    manifest = {"format": 1, "sha256": dict.fromkeys(outside, listing["report.html"])}
    (tmp_path / "out").mkdir()
    (tmp_path / "out/files.json").write_text(json.dumps(manifest))
    publish(tmp_path / "out", NEW)
    assert contents(tmp_path / "other").items() >= OLD.items()


@pytest.mark.parametrize(
    ("name", "text", "out", "message"),
    [
        ("file", "", "file/deeper", "is not a folder"),
        ("report.html", "mine", ".", "was not written by"),
        ("files.json", "[1]", ".", "is damaged"),
        ("files.json", '{"format": 2, "sha256": {}}', ".", "has format 2"),
    ],
)
def test_an_unusable_folder_is_refused_early(tmp_path, name, text, out, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        check_output_folder(tmp_path / out, "run")


@pytest.mark.parametrize("cash", [False, True])
def test_the_terminal_shows_every_figure_and_incident_in_80_columns(make, cash):
    market = make.market()
    results = make.run(market) | {"control": make.idle(market)}
    results["hmm"] = replace(results["hmm"], rejected_orders=2, fallbacks={"failed_fit": 3})
    info = RunInfo(simulated=True, cash_returns=pd.Series(1e-4, market.index) if cash else None)
    summary = summarise(results, info)
    text, figures = printed(summary), summary["strategies"]["hmm"]
    row = next(line for line in text.splitlines() if line.startswith("hmm")).split()
    assert row[2] == f"{figures['sharpe']:.2f}"
    assert row[3 + cash] == f"({figures['evidence']['sharpe']['low']:.1f}"
    assert row[-3:-1] == [f"{figures['max_drawdown']:.1%}", f"{figures['turnover_mean']:.2%}"]
    assert "…" not in text
    assert ("Sharpe over cash" in text) == ("at zero" in text) == cash
    for words in ("SIMULATED", "rejected 2 orders", "failed fit 3", "Never traded: no cash."):
        assert words in text


def test_the_terminal_is_short_with_six_strategies_and_gives_a_shared_incident_one_line(make):
    market = make.market()
    models = {name: make.model(market, seed) for seed, name in enumerate(["knn", "robust"], 2)}
    results = make.run(market) | models | {"control": replace(make.model(market, 4), regimes=None)}
    results = {name: replace(run, fallbacks={"skipped_day": 1}) for name, run in results.items()}
    lines = printed(summarise(results, RunInfo(ladder=make.ladder(market)))).splitlines()
    first = next(row for row, line in enumerate(lines) if line.startswith("At the close of"))
    end = lines.index("", first)
    regime = " ".join(" ".join(lines[first:end]).split())
    assert "25 Feb 2022 the regime is A, calm. It began on 25 Feb 2022" in regime
    assert "The call is firm." in regime and end - first <= 4
    assert len(lines) - (end - first) <= 19
    assert 2 <= len(lines[end + 1 : -1]) <= 5
    assert lines[-1] == "Fallbacks: skipped day 1 (all)."
