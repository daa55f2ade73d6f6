"""Results built by a plain share ledger, with no Backtrader and no model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regimebt.common.result import Decisions, Regimes, Result
from regimebt.common.rungs import rung_names

ASSETS = ("SPX", "BOND", "GOLD")


class Make:
    @staticmethod
    def market(days=300, assets=ASSETS, seed=0, freq="B"):
        """Daily simple returns."""
        dates = pd.date_range("2021-01-04", periods=days, freq=freq)
        draws = np.random.default_rng(seed).normal(3e-4, 0.01, (days, len(assets)))
        return pd.DataFrame(draws, dates, list(assets))

    @staticmethod
    def ledger(market, targets, bps=5.0, rate=0.0, spread=0.0):
        """Trade to each day's row of `targets` at the close before. A row of NaN keeps the book.

        Cash earns `rate` a day. Debt pays `spread` more, and shorts pay `spread`.
        """
        rows = np.broadcast_to(np.asarray(targets, dtype=float), market.shape)
        equity, holdings, days, weights = 1.0, np.zeros(market.shape[1]), [], []
        for target, move in zip(rows, market.to_numpy(), strict=True):
            wanted = holdings if np.isnan(target).any() else target * equity
            traded, cash = np.abs(wanted - holdings).sum() / equity, equity - wanted.sum()
            interest = (cash * rate + (min(cash, 0) + wanted.clip(max=0).sum()) * spread) / equity
            change = wanted @ move / equity + interest - traded * bps / 1e4
            days.append((change, traded / 2 * bool(days), traded, traded * bps / 1e4, interest))
            weights.append(wanted / equity)
            equity, holdings = equity * (1 + change), wanted * (1 + move)
        *paths, financing = (pd.Series(path, market.index) for path in np.transpose(days))
        held = pd.DataFrame(weights, market.index, market.columns)
        return Result(*paths, held, market, financing=financing if rate or spread else None)

    def equal(self, market, bps=5.0):
        return self.ledger(market, np.full(market.shape[1], 1 / market.shape[1]), bps)

    def hold(self, market):
        targets = np.full(market.shape, np.nan)
        targets[0] = np.eye(market.shape[1])[0]
        return self.ledger(market, targets, bps=0.0)

    def model(self, market, seed=1, bps=5.0):
        """Regimes A, B, A, C and again, ten days each, with a mix for each. D never comes."""
        rng, (days, width) = np.random.default_rng(seed), market.shape
        closes = market.index.insert(0, market.index[0] - pd.Timedelta(days=3))
        state = np.array([0, 1, 0, 2])[np.arange(days + 1) // 10 % 4]
        target = pd.DataFrame(rng.dirichlet(np.ones(width), 3)[state], closes, market.columns)
        level = pd.Series(1.0, closes)
        decisions = Decisions(
            held=target.shift(fill_value=0.0),
            target=target,
            expected=target * 0.004,
            volatility=target * 0 + 0.01,
            risk_charge=target.shift(fill_value=0.0) * 0.001,
            hurdle=level * 1e-5,
            portfolio_volatility=0.01 * (target**2).sum(axis=1) ** 0.5,
            log_score=(level * rng.normal(9, 1, days + 1)).shift(-1),
        )
        letters = list("ABCD")
        regimes = Regimes(
            probabilities=pd.DataFrame(np.eye(4)[state] * 0.8 + 0.05, closes, letters),
            n_states=pd.Series(state + 2, closes),
            distance=level * rng.random(days + 1),
            disagreement=level * 0.2,
            means=pd.DataFrame(rng.normal(0, 5e-4, (4, width)), letters, market.columns),
            volatilities=pd.DataFrame(0.01, letters, market.columns),
            usual_volatility=pd.Series(0.01, market.columns),
        )
        result = self.ledger(market, target.iloc[:-1], bps)
        return replace(result, decisions=decisions, regimes=regimes)

    def timer(self, market, seed=1):
        """Like `model`, with bull and bear in place of letters: an asset held much is a bull."""
        result = self.model(market, seed)
        bull = (result.decisions.target > 1 / market.shape[1]).astype(float)
        return replace(result, regimes=None, decisions=replace(result.decisions, bull=bull))

    @staticmethod
    def ladder(market):
        """As `label_regimes` gives it, from the close before `market`: A, C, F, 25 closes each."""
        closes = market.index.insert(0, market.index[0] - pd.Timedelta(days=3))
        rung, names = np.array([0, 2, 5])[np.arange(len(closes)) // 25 % 3], rung_names()
        frame = pd.DataFrame(np.eye(6)[rung] * 0.7 + 0.05, closes, list(names)).add_prefix("p_")
        letters = np.array(list(names))[rung]
        return frame.assign(regime=letters, name=[names[letter] for letter in letters])

    def idle(self, market):
        empty, frame = pd.Series(index=market.index[:0], dtype=float), market.iloc[:0]
        return Result(empty, empty, empty, empty, frame, frame, notes=("Never traded: no cash.",))

    def run(self, market):
        return {"hmm": self.model(market), "equal": self.equal(market), "spx": self.hold(market)}
