"""The HMM as the paper's author ran it, on plain hmmlearn: its figures, and its time beside ours.

The constants are those of the author's notebook, which docs/method.md cites. It fits a cold model
on each of 680 days, and takes about a quarter of an hour.
"""

import logging
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import PAPER, table
from hmmlearn.hmm import GaussianHMM
from literal import new_problem
from scipy.linalg import sqrtm
from sklearn.covariance import ledoit_wolf
from threadpoolctl import threadpool_limits

from regimebt.common.arrays import Array

HELD_OUT = 252
SELECT_EVERY = 5
FEWEST_DAYS = 60  # of a state that has moments of its own
SMOOTHING = 0.05
NEW_TEMPLATE_BEYOND = 2.5
MOST_TEMPLATES = 8
OURS_EVERY = 100  # days; our runs are spread over the author's, so that both meet the same noise


class Moments(NamedTuple):
    mean: Array
    covariance: Array


class Day(NamedTuple):
    """What a day's fit says of each state."""

    probabilities: Array
    moments: list[Moments]


def fit(features: Array, states: int) -> GaussianHMM:
    """In the faster of hmmlearn's two implementations."""
    model = GaussianHMM(states, "full", n_iter=300, random_state=42, implementation="scaling")
    return model.fit(features)


def held_out_score(features: Array, states: int) -> float:
    return fit(features[:-HELD_OUT], states).score(features[-HELD_OUT:]) - states


def moments_of(returns: Array) -> Moments:
    assets = returns.shape[1]
    if len(returns) < FEWEST_DAYS:
        return Moments(np.zeros(assets), np.eye(assets))
    return Moments(returns.mean(axis=0), ledoit_wolf(returns)[0])


def daily_fits(returns: pd.DataFrame, days: pd.DatetimeIndex) -> Iterator[Day]:
    """For each of `days`, a fit on the days before it."""
    rolling = [returns, returns.rolling(60).std(), returns.rolling(20).mean()]
    all_features = pd.concat(rolling, axis=1).dropna()
    states = 5
    for number, day in enumerate(days):
        known = all_features[all_features.index < day]
        features = known.to_numpy()
        if states == 5 and number % SELECT_EVERY == 0:
            states = max((5, 6), key=lambda order: held_out_score(features, order))
            if states == 6:
                print(f"K becomes 6 on {day.date()}.\n")
        probabilities = fit(features, states).predict_proba(features)
        likeliest = probabilities.argmax(axis=1)[:-1]
        following = returns.loc[known.index[1:]].to_numpy()
        moments = [moments_of(following[likeliest == state]) for state in range(states)]
        yield Day(probabilities[-1], moments)


def distance(one: Moments, other: Moments) -> float:
    root = sqrtm(other.covariance).real
    shared = sqrtm(root @ one.covariance @ root).real
    spread = np.trace(one.covariance + other.covariance - 2 * shared)
    return float(np.sqrt(np.sum((one.mean - other.mean) ** 2) + max(spread, 0.0)))


def mixed(parts: list[Moments], weights: Array) -> Moments:
    fields = zip(*parts, strict=True)
    return Moments(*(np.average(field, axis=0, weights=weights) for field in fields))


def forecast(day: Day, templates: list[Moments]) -> Moments:
    """Move each of `templates` toward the states nearest to it, and mix them."""
    if not templates:
        templates.extend(day.moments)
    shares = np.zeros((MOST_TEMPLATES, len(day.moments)))
    for state, moments in enumerate(day.moments):
        distances = [distance(moments, template) for template in templates]
        nearest = int(np.argmin(distances))
        if distances[nearest] > NEW_TEMPLATE_BEYOND and len(templates) < MOST_TEMPLATES:
            nearest = len(templates)
            templates.append(moments)
        shares[nearest, state] = day.probabilities[state]
    shares = shares[: len(templates)]
    for index, own in enumerate(shares):
        if own.sum() > 1e-12:
            pair = [templates[index], mixed(day.moments, own)]
            templates[index] = mixed(pair, np.array([1 - SMOOTHING, SMOOTHING]))
    return mixed(templates, shares.sum(axis=1))


def figures(weights: pd.DataFrame, returns: pd.DataFrame) -> list[str]:
    """In the paper's convention."""
    earned = (weights * returns.loc[weights.index]).sum(axis=1)
    summed = earned.cumsum()
    return [
        f"{earned.mean() / earned.std() * 252**0.5:.2f}",
        f"{(summed - summed.cummax().clip(lower=0)).min():.2%}",
        f"{weights.diff().iloc[1:].abs().sum(axis=1).mean() / 2:.4f}",
        f"{(1 / (weights**2).sum(axis=1)).mean():.2f}",
    ]


def main() -> None:
    inputs = PAPER.inputs("hmm")
    returns = np.log(inputs.market.close).diff().iloc[1:]
    PAPER.run("hmm", inputs)  # compiles
    templates: list[Moments] = []
    targets = [np.zeros(returns.shape[1])]
    our_seconds = []
    began = time.process_time()
    for number, day in enumerate(daily_fits(returns, inputs.days)):
        targets.append(new_problem(*forecast(day, templates), targets[-1]))
        if number % OURS_EVERY == 0:
            before = time.process_time()
            PAPER.run("hmm", inputs)
            our_seconds.append(time.process_time() - before)
    theirs = time.process_time() - began - sum(our_seconds)
    ours = float(np.median(our_seconds))
    weights = pd.DataFrame(targets[1:], inputs.days, returns.columns)
    rows = [
        ["Published", "2.18", "-5.43%", "0.0079", "3.63"],
        ["The author's procedure", *figures(weights, returns)],
    ]
    table(["", "Sharpe", "Drawdown", "Turnover", "N_eff"], rows)
    print(f"CPU time: {theirs:.0f} s, against {ours:.1f} s for `hmm`: {theirs / ours:.0f}x.")


if __name__ == "__main__":
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    with threadpool_limits(1):
        main()
