"""The stress ladder against its targets: what it says, what it depends on, and how fast it is.

python benchmarks/regimes.py [markets] [independence] [damage] [others] [simulated] [speed]
    [hedge] [drivers] [firmness] [rates]
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import data_file, table

from regimebt.common import RegimeWarning
from regimebt.common.rungs import TIMES_USUAL
from regimebt.evidence.regimes.letters import THIN_DAYS, informativeness, spells, what_followed
from regimebt.evidence.regimes.today import calls, columns_of
from regimebt.feeds import read_prices, simulate_prices
from regimebt.regimes import EnsembleSettings, HMMEnsemble, label_regimes
from regimebt.regimes.jump.hedge import STATES

MARKETS = {  # file: the first day that counts, and the least R² that will do
    "paper_universe": ("2011-01-01", 0.35),
    "long_cross_asset": ("1995-01-01", 0.44),
    "multi_asset_etfs": ("2011-01-01", 0.32),
    "asset_classes": ("2000-06-01", 0.42),
    "us_industries": ("1970-01-01", 0.35),
}
MOST_SWITCHES = 9
PAIRS = {  # file: the equities and their hedge, and the least R² that will do
    "paper_universe": (["SPX", "BOND"], 0.27),
    "long_cross_asset": (["SPX", "BOND"], 0.56),
    "multi_asset_etfs": (["SPY", "TLT"], 0.31),
    "asset_classes": (["USLarge", "LongTreasury"], 0.33),
}
MOST_HEDGE_SWITCHES = 4
HEDGING = {"2008-10-10": True, "2020-03-16": True, "2022-06-15": False, "2022-10-14": False}
CRISES = {"2008-10-10": "F", "2020-03-16": "F", "2025-04-09": "EF"}
GRADES = ["R²", "Switches a year", "Next month's risk, A to F", "Rises", ", ".join(CRISES)]


def load(name: str) -> pd.DataFrame:
    return read_prices(data_file(f"{name}.csv"))


def letters(prices: pd.DataFrame, regime_assets: list[str] | None = None) -> pd.Series:
    return label_regimes(prices, regime_assets=regime_assets, bull=False)["regime"]


def yes(holds: object) -> str:
    return "yes" if holds else "NO"


def graded(regime: pd.Series, prices: pd.DataFrame, start: str) -> tuple[list[str], float]:
    """The cells under `GRADES`, and the R² if the other targets are met, or else zero."""
    returns = prices.pct_change().iloc[1:]
    grade = informativeness(regime.loc[start:], returns)
    followed = what_followed(regime.loc[start:], returns)
    risks = {x: own["risk"] for x, own in followed.items() if own["days"] >= THIN_DAYS}
    rises = (np.diff(list(risks.values())) > 0).all()
    crises = {day: regime[day] for day in CRISES if day in regime.index}
    cells = [
        f"{grade['r_squared']:.3f}",
        f"{grade['switches_a_year']:.1f}",
        " ".join(f"{100 * risks[x]:.1f}" if x in risks else "-" for x in "ABCDEF"),
        yes(rises),
        " ".join(crises.get(day, "-") for day in CRISES),
    ]
    found = all(letter in CRISES[day] for day, letter in crises.items())
    met = rises and found and grade["switches_a_year"] <= MOST_SWITCHES
    return cells, grade["r_squared"] if met else 0.0


def markets() -> None:
    rows = []
    for name, (start, least) in MARKETS.items():
        prices = load(name)
        cells, score = graded(letters(prices), prices, start)
        rows.append([f"`{name}`, {start[:7]}", *cells, f"{least}", yes(score >= least)])
    table(["Market, from", *GRADES, "R² wanted", "All met"], rows)


def independence() -> None:
    """The letters of the ensemble are compared over the last 60 days, as its fits are slow."""
    rows = []
    for name, (start, _) in MARKETS.items():
        prices = load(name)
        whole, cut = letters(prices), len(prices) * 2 // 3
        shocks = np.random.default_rng(0).normal(0, 0.05, prices.shape)
        shocks[:cut] = 0
        other = letters(prices * np.exp(shocks.cumsum(axis=0)))[: prices.index[cut - 1]]
        agree = []
        for seed, first in ((0, -60), (1, -59)):
            model = HMMEnsemble(EnsembleSettings(seed=seed, chains=1, quick_chains=0, max_states=2))
            walk = model.walk(prices, prices.index[first])
            agree += [forecast.regimes.label == whole[day] for day, forecast in walk]
        returns = prices.pct_change().iloc[1:]
        shifted = [letters(prices.iloc[days:]).loc[start:] for days in (5, 10, 15)]
        scores = [informativeness(regime, returns)["r_squared"] for regime in shifted]
        rows.append(
            [
                f"`{name}`",
                f"{np.mean(agree):.0%}",
                f"{(other == whole[other.index]).mean():.0%}",
                f"{np.mean([(regime == whole.loc[start:]).mean() for regime in shifted]):.0%}",
                f"{min(scores):.3f} to {max(scores):.3f}",
            ]
        )
    same = ["Same at another seed and start", "Same with other later prices"]
    table(["Market", *same, "Same without the first 5, 10 or 15 days", "R² then"], rows)


def damage() -> None:
    prices = load("paper_universe")
    clean = letters(prices)
    crises = clean[clean == "F"].loc["2008-09":].index

    def stale(columns: list[str]) -> pd.DataFrame:
        frame = prices.copy()
        for week in ("2008-10-06", "2020-03-16"):
            frame.loc[pd.bdate_range(week, periods=5), columns] = np.nan
        return frame.ffill()

    cases = {
        "A constant price": prices.assign(FLAT=1.0),
        "A Treasury bill fund": prices.join(load("cash_bil")),
        "BOND twice": prices.assign(TWIN=prices["BOND"]),
        "SPX stale for the worst week of 2008 and of 2020": stale(["SPX"]),
        "All stale for those weeks": stale(list(prices)),
        "OIL lists in 2014": prices.assign(OIL=prices["OIL"].loc["2014":]),
        "BOND ends in 2014": prices.assign(BOND=prices["BOND"].loc[:"2014"]),
    }
    rows = []
    for title, frame in cases.items():
        found = letters(frame)
        days = " ".join(found[day] for day in CRISES)
        rows.append([title, f"{(found == clean).mean():.0%}", found[crises].min(), days])
    table(["`paper_universe` with", "Same letters", "Calmest on an F day", GRADES[-1]], rows)


def others() -> None:
    """Markets without a target. The signal is graded on the risk of the paper's assets."""
    rows = []
    starts = {"us_large_stocks": "2009", "indices/US": "1975", "indices/DAX": "1992"}
    for name, start in (starts | {"indices/Nikkei": "1975"}).items():
        prices = load(name)
        rows.append([f"`{name}`, {start}", *graded(letters(prices), prices, start)[0]])
    prices = load("paper_universe")
    vix = load("vix").iloc[:, 0].reindex(prices.index, method="ffill")
    for title, name in (("VIX's level", "VIX"), ("VIX read as a price", "SIGNAL")):
        regime = letters(prices.assign(**{name: vix}), [name])
        rows.append([f"`paper_universe` by {title}, 2011", *graded(regime, prices, "2011")[0]])
    table(["Market, from", *GRADES], rows)


def hedge() -> None:
    """The state is graded on the Fisher z of the pair's correlation over the next 63 days."""
    rows = []
    for name, (pair, least) in PAIRS.items():
        prices = load(name)
        labels = label_regimes(prices, bull=False, hedge_pair=pair)
        state = labels["hedge"]
        equities, bonds = (np.log(prices[asset]).diff() for asset in pair)
        ahead = np.arctanh(equities.rolling(63).corr(bonds).shift(-63)).loc[state.index].dropna()
        own, ladder = (
            ahead.groupby(key).transform("mean").var() / ahead.var()
            for key in (state, labels["regime"])
        )
        switches = (len(spells(state)) - 1) / len(state) * 252
        worst = bonds[equities <= equities.quantile(0.05)].groupby(state.shift()).mean()
        dates = all((state[day] == "hedging") == wanted for day, wanted in HEDGING.items())
        rows.append(
            [
                f"`{name}`: {', '.join(pair)}",
                f"{own:.3f}",
                f"{ladder:.2f}",
                f"{switches:.1f}",
                ", ".join(f"{1e4 * worst[key]:+.0f}" for key in STATES),
                " ".join(state[day] for day in HEDGING),
                f"{least}",
                yes(own >= least and switches <= MOST_HEDGE_SWITCHES and dates),
            ]
        )
    grades = ["R²", "The letter's R²", "Switches a year", "Hedge on the worst 5% of days, bp"]
    table(["Pair", *grades, ", ".join(HEDGING), "R² wanted", "All met"], rows)


def drivers() -> None:
    labels = label_regimes(load("paper_universe"), bull=False, explain=True)
    times = columns_of(labels, TIMES_USUAL)
    days = ("2020-04-21", "2022-10-14", "2026-02-19")
    rows = [[day, *(f"{value:.1f}" for value in times.loc[day])] for day in days]
    table(["Times the usual volatility", *times.columns], rows)


def firmness() -> None:
    rows = []
    for name in MARKETS:
        labels = label_regimes(load(name), bull=False)
        close = (calls(columns_of(labels, "p_").to_numpy()) == "close")[:-5]
        letter = labels["regime"].to_numpy()
        changed = letter[5:] != letter[:-5]
        shares = (close.mean(), changed[~close].mean(), changed[close].mean())
        rows.append([f"`{name}`", *(f"{share:.0%}" for share in shares)])
    table(["Market", "Close calls", "Another letter 5 days after a firm one", "A close one"], rows)


def rates() -> None:
    prices = load("paper_universe").join(load("treasury_10y_yield"))
    rows = []
    for title, name in (("its changes", "DGS10"), ("a price", "SIGNAL")):
        regime = letters(prices.rename(columns={"DGS10": name}), [name])
        spans = ("".join(sorted(set(regime.loc[span]))) for span in ("2014", "2025-04"))
        rows.append([title, *spans])
    table(["The ten-year yield read as", "Letters of 2014", "Letters of April 2025"], rows)


def simulated() -> None:
    """Each letter is read as the true regime that it most often was, in hindsight."""
    scores, blind = [], []
    for seed in range(20):
        prices, truth = simulate_prices(seed=seed)
        counts = pd.crosstab(letters(prices), truth)
        scores.append(counts.max(axis=1).sum() / counts.sum().sum())
        blind.append(counts.sum().max() / counts.sum().sum())
        if seed == 0:
            rows = [[str(name), *map(str, days)] for name, days in counts.items()]
            table(["Days on the built-in SIMULATED market", *counts.index], rows)
    rows = [
        [title, f"{part[0]:.0%}", f"{np.mean(part):.0%}", f"{min(part):.0%} to {max(part):.0%}"]
        for title, part in (("By the letter", scores), ("By the commonest regime", blind))
    ]
    table(["True regime recovered", "Built-in market", "Mean of 20", "Range"], rows)
    with tempfile.TemporaryDirectory() as folder:
        command("run", "--no-report", "--out", folder)
        summary = json.loads((Path(folder) / "summary.json").read_text())
    rows = [
        [
            name,
            " ".join(f"{x} {own['days']}" for x, own in figures.get("regimes", {}).items()),
            str(figures["fallbacks"] or "none"),
        ]
        for name, figures in summary["strategies"].items()
    ]
    table(["The run without flags", "Days in each regime", "Fallbacks"], rows)


def command(*words: object) -> float:
    """The seconds that the command line takes, start-up included."""
    script, began = Path(__file__).parents[1] / "run_bt.py", time.perf_counter()
    subprocess.run([sys.executable, script, *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - began


def speed() -> None:
    steps = np.random.default_rng(0).normal(0, 0.01, (2520, 500))
    wide = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), pd.bdate_range("2010", periods=2520))
    cases = {
        "30 years of five assets": (load("long_cross_asset").iloc[-7560:], 5, "3"),
        "10 years of 500 SIMULATED assets": (wide.add_prefix("S").round(4), 1, ""),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder) / "prices.csv", Path(folder) / "out"
        for title, (prices, runs, target) in cases.items():
            prices.to_csv(file, index_label="Date")
            words = ("regimes", "--prices", file, "--out", out, "--no-report")
            seconds = np.median([command(*words) for _ in range(runs)])
            rows.append([title, f"{seconds:.2f}", target])
    table(["`regimes --no-report`", "Seconds", "Target"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RegimeWarning)  # these files have true leaps, such as oil's
    every = (
        markets,
        independence,
        damage,
        others,
        hedge,
        drivers,
        firmness,
        rates,
        simulated,
        speed,
    )
    parts = {part.__name__: part for part in every}
    for name in sys.argv[1:] or parts:
        parts[name]()
