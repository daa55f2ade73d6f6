"""The examples run, and the docs keep up with the code."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from regimebt import strategies
from regimebt.common.broker import BrokerSettings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_runs_and_says_that_it_is_simulated(example, tmp_path):
    done = subprocess.run([sys.executable, example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "simulated prices" in done.stdout.lower()


def test_the_parameter_tables_list_every_parameter_and_no_other():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/parameters.md").read_text(), re.MULTILINE)
    classes = [getattr(strategies, name) for name in strategies.__all__]
    parameters = {name for cls in classes for name in cls.params._getkeys()}
    parameters.remove("given_holdings")  # internal: only the `orders` command gives it
    parameters -= {"scale", "sizer", "limit", "horizon", "level"}  # cerebro.md has these
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) == parameters | set(BrokerSettings.names())


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_between_files_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "package", ["analyzers", "common", "feeds", "regimes", "reports", "runner", "strategies"]
)
def test_the_exported_names_are_the_documented_ones(package):
    manual = (ROOT / "docs/cerebro.md").read_text()
    listed = re.search(rf"^\| `regimebt.{package}` \|(.*)", manual, re.MULTILINE)[1]
    exported = importlib.import_module(f"regimebt.{package}").__all__
    assert set(re.findall(r"`(\w+)`", listed)) - {"ValueError"} == set(exported)
