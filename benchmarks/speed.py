"""Our speed beside hmmlearn, scikit-learn and cvxpy, on one thread each.

Name some of the parts `iteration`, `warm` and `knn`, or none for all: about a minute.
"""

import logging
import sys
import time
import timeit
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from harness import PAPER, table
from literal import LiteralKNN
from threadpoolctl import threadpool_limits

from regimebt.regimes import HMMSettings
from regimebt.regimes.hmm import em
from regimebt.regimes.hmm.features import Features
from regimebt.regimes.hmm.model import Days, Filter
from regimebt.regimes.hmm.reference import to_hmmlearn
from regimebt.runner.backtest import run_strategy

INPUTS = PAPER.inputs("hmm")
RETURNS = np.diff(np.log(INPUTS.market.close.to_numpy()), axis=0)


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The median of the wall times, and the last result."""
    seconds = []
    for _ in range(repeats):
        began, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), result


def row(work: str, against: str, ours: float, theirs: float, check: str) -> list[str]:
    times = [f"{1e3 * s:.2f} ms" if s < 0.2 else f"{s:,.1f} s" for s in (ours, theirs)]
    return [work, against, *times, f"{theirs / ours:.1f}x", check]


def weights_differ(ours: Any, theirs: Any, within: float) -> str:
    gap = (ours.weights - theirs.weights).abs().max().max()
    assert gap < within, gap
    return f"weights within {gap:.0e}"


def one_iteration() -> list[str]:
    features = Features(list(INPUTS.market.close), HMMSettings()).catch_up(RETURNS)[:4700]
    days = Days(features)
    guess = Filter.run(em.cold_start(features, 6, 1e-3, np.random.default_rng(0)), days)
    start = em.fit(guess, days, HMMSettings(max_iterations=5), Counter())

    def twenty_of_ours() -> float:
        current = start
        for _ in range(20):
            model = current.statistics(days).best_model(current.model, 0.0, 0.0, 0.0)
            current = Filter.run(model, days)
        return current.likelihood

    def twenty_of_theirs(kind: str) -> Any:
        return to_hmmlearn(start.model, implementation=kind, n_iter=20, tol=-np.inf).fit(features)

    ours, likelihood = timed(twenty_of_ours, 21)
    kinds = {kind: timed(lambda kind=kind: twenty_of_theirs(kind)) for kind in ("log", "scaling")}
    faster = min(kinds, key=lambda kind: kinds[kind][0])
    theirs, twin = kinds[faster]
    gap = abs(likelihood / twin.score(features) - 1)
    assert gap < 1e-9, gap
    square = np.random.default_rng(0).random((1500, 1500))
    peak = 2 * 1500**3 / min(timeit.repeat(lambda: square @ square, number=1, repeat=7))
    products = 4 * len(days) * len(days.total) * 6 / peak
    print(
        f"At the {peak / 1e9:.0f} GFLOPS that BLAS reaches here, an iteration's two matrix "
        f"products alone would take {1e3 * products:.2f} ms.\n"
    )
    work = "One EM iteration: 4,700 rows, 15 features, 6 states"
    return row(work, f"hmmlearn `{faster}`", ours / 20, theirs / 20, f"likelihood within {gap:.0e}")


def warm() -> list[str]:
    window = replace(PAPER, start="2025-10-01")
    inputs = window.inputs("hmm")
    ours, result = timed(lambda: window.run("hmm", inputs))
    theirs, reference = timed(lambda: window.run("hmm", inputs, engine="hmmlearn"), 1)
    work, against = f"`hmm`, its last {len(inputs.days)} days", "hmmlearn, warm-started as we are"
    return row(work, against, ours, theirs, weights_differ(result, reference, 1e-5))


def knn() -> list[str]:
    ours, result = timed(lambda: PAPER.run("knn", INPUTS))
    job = PAPER.config("knn").job("knn")
    theirs, reference = timed(lambda: run_strategy(job, INPUTS, strategy=LiteralKNN).result, 1)
    work, against = "`knn`, paper's window", "A scikit-learn refit and a new cvxpy problem"
    return row(work, against, ours, theirs, weights_differ(result, reference, 1e-3))


PARTS = {"iteration": one_iteration, "warm": warm, "knn": knn}

if __name__ == "__main__":
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    with threadpool_limits(1):
        rows = [PARTS[name]() for name in sys.argv[1:] or PARTS]
    table(["Work", "Against", "Ours", "Theirs", "Ratio", "Agreement"], rows)
