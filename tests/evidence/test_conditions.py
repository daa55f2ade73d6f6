"""What the first screen says beside the figures: leverage, late assets and fallbacks."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from regimebt.common.result import RunInfo
from regimebt.evidence.fallbacks import MEANINGS
from regimebt.reports.pages.answer import first_screen
from regimebt.reports.summary import summarise

ROOT = Path(__file__).parents[2]
COUNTING = ("regimes", "portfolio", "strategies", "analyzers", "sweeps", "runner")


def screen(results, **shared):
    info = RunInfo(**shared)
    return first_screen(results, summarise(results, info), info)


def test_leverage_and_shorts_are_on_the_first_screen(make):
    market = make.market(30)
    assert "Leverage" not in screen(make.run(market))
    results = {"a": make.ledger(market, [1.0, 0.54, -0.2]), "b": make.ledger(market, [1, -0.1, 0])}
    levered = "a averaged 134% invested (up to 134%) and 20% short (up to 20%)"
    assert f"{levered}; b averaged 10% short (up to 10%)." in screen(results)


def test_unequal_windows_are_pointed_out(make):
    market = make.market(30)
    assert "different days" not in screen(make.run(market))
    assert "different days" in screen({"a": make.hold(market), "b": make.hold(market.iloc[5:])})


def test_late_assets_are_dated_whether_or_not_they_precede_the_run(make):
    market = make.market(30)
    members = market.notna()
    members.iloc[:10, 2] = False
    late = {"BOND": pd.Timestamp("2019-05-01"), "GOLD": pd.Timestamp("2020-12-01")}
    page = screen({"a": replace(make.equal(market), members=members)}, late_assets=late)
    assert "BOND has prices from 1 May 2019; GOLD joined on 18 Jan 2021." in page


def test_every_fallback_in_the_source_has_its_meaning():
    found = set()
    for package in COUNTING:
        for path in (ROOT / package).rglob("*.py"):
            for line in path.read_text("utf-8").splitlines():
                for key in re.findall(r"(?:fallbacks|_ended)\[(.+?)\]", line):
                    found.update(re.findall(r'"(\w+)"', key))
                for arguments in re.findall(r"\bCounter\(([^)].*)", line):
                    found.update(re.findall(r"(\w+)=", arguments))
    assert found - {"rejected_order"} == set(MEANINGS)


def test_a_page_explains_the_fallbacks_that_were_taken(make):
    counts = {"unconverged_fit": 1, "failed_fit": 0, "stale_signal": 2}
    page = screen({"hmm": replace(make.model(make.market(30)), fallbacks=counts)})
    assert f"<b>Unconverged fit:</b> {MEANINGS['unconverged_fit']}" in page
    assert "<b>Stale signal:</b> The strategy" in page
    assert "Failed fit" not in page
