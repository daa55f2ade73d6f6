"""Our speed beside hmmlearn, scikit-learn and cvxpy, on one thread each. Takes some minutes."""

import logging
import time
import timeit
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import PAPER, table
from literal import LiteralKNN, literal_day
from threadpoolctl import threadpool_limits

from regimebt.regimes import HMMSettings, WassersteinHMM
from regimebt.regimes.hmm import em
from regimebt.regimes.hmm.features import Features
from regimebt.regimes.hmm.model import Filter, lift
from regimebt.regimes.hmm.reference import to_hmmlearn
from regimebt.runner.backtest import run_strategy

SAMPLED_DAYS = 8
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
    lifted = lift(features)
    guess = Filter.run(em.cold_start(features, 6, 1e-3, np.random.default_rng(0)), lifted)
    start = em.fit(guess, lifted, HMMSettings(max_iterations=5), Counter())

    def twenty_of_ours() -> float:
        current = start
        for _ in range(20):
            current = Filter.run(em.fast_step(current, lifted)[0], lifted)
        return current.log_predictive.sum()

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
    share = 4 * lifted.size * 6 / (ours / 20) / peak
    print(
        f"Matrix-product work over an iteration's time: {share:.0%} of {peak / 1e9:.0f} GFLOPS.\n"
    )
    work = "One EM iteration: 4,700 rows, 15 features, 6 states"
    return row(work, f"hmmlearn `{faster}`", ours / 20, theirs / 20, f"likelihood within {gap:.0e}")


def literal_hmm(kind: str) -> list[str]:
    """One whole run of ours follows each of their sampled days, so both meet the same noise."""
    days = len(INPUTS.days)
    sampled = set(np.linspace(0, days - 1, SAMPLED_DAYS).astype(int))
    forecaster, samples = WassersteinHMM(), []
    for day, _ in enumerate(forecaster.walk(INPUTS.market.close, INPUTS.first_decision)):
        if day in sampled:
            chain, features = forecaster._chain, forecaster._history.features
            theirs = literal_day(features, forecaster.returns, chain.order, kind)
            ours, _ = timed(lambda: PAPER.run("hmm", INPUTS), 1)
            samples.append([*theirs, chain._fit.log_predictive.mean(), ours])
    fit, selection, cold, warm, ours = np.mean(samples, axis=0)
    against = f"hmmlearn `{kind}` from cold, new cvxpy problem; scaled from {SAMPLED_DAYS} days"
    check = f"log likelihood a day {warm:.2f} ours, {cold:.2f} theirs"
    return row("`hmm`, paper's window", against, ours, days * (fit + selection / 5), check)


def main() -> None:
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    rows = [one_iteration(), literal_hmm("log"), literal_hmm("scaling")]
    hmm, result = timed(lambda: PAPER.run("hmm", INPUTS), 5)
    warm, reference = timed(lambda: PAPER.run("hmm", INPUTS, engine="hmmlearn"), 1)
    check = weights_differ(result, reference, 1e-5)
    rows.append(row("The same", "hmmlearn `scaling`, warm-started as we are", hmm, warm, check))
    knn, result = timed(lambda: PAPER.run("knn", INPUTS))
    values = PAPER.config("knn").resolved("knn")
    glued, reference = timed(
        lambda: run_strategy("knn", values, INPUTS, strategy=LiteralKNN).result
    )
    against = "A scikit-learn refit and a new cvxpy problem"
    rows.append(
        row("`knn`, paper's window", against, knn, glued, weights_differ(result, reference, 1e-3))
    )
    table(["Work", "Against", "Ours", "Theirs", "Ratio", "Agreement"], rows)
    for threads in (1, 2):
        robust, _ = timed(lambda threads=threads: PAPER.run("robust", INPUTS, threads=threads))
        print(f"`robust` on {threads} thread(s): {robust:.1f} s, {robust / hmm:.1f} times `hmm`.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
