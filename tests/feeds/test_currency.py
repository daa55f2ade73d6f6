"""Prices in one currency equal those converted in pandas."""

import numpy as np
import pandas as pd
import pytest
from markets import prices

from regimebt.common import InputError, RegimeWarning
from regimebt.feeds import read_prices
from regimebt.runner.config import Config
from regimebt.runner.inputs import load_market

CLOSES = prices(60)
DAYS = CLOSES.index
MOVES = np.exp(np.random.default_rng(0).normal(0, 0.005, (60, 2)).cumsum(axis=0))
FX = pd.DataFrame(MOVES * [1.1, 0.85], DAYS, ["EURUSD", "EURGBP"])
NAMED = {"SPX": "USD", "BOND": "GBp", "GOLD": "EUR"}
IN_EUROS = CLOSES.assign(SPX=CLOSES.SPX / FX.EURUSD, BOND=CLOSES.BOND / 100 / FX.EURGBP)


def load(closes=CLOSES, **said):
    said = {"currency": "EUR", "fx": FX, "currencies": NAMED} | said
    return load_market(Config.from_python(closes, None, said))


@pytest.mark.parametrize(("base", "per_euro"), [("EUR", 1), ("usd", FX.EURUSD), ("GBP", FX.EURGBP)])
def test_direct_inverse_and_cross_rates_and_pence(base, per_euro):
    market = load(currency=base)
    assert market.close.to_numpy() == pytest.approx(IN_EUROS.mul(per_euro, axis=0).to_numpy())
    assert set(market.currencies.values()) == {market.conversion.currency} == {base.upper()}
    assert not any(note.is_warning for note in market.notes)


def test_files_state_currencies_and_rates_in_any_shape(tmp_path):
    rows = CLOSES.stack().rename_axis(["date", "ticker"]).reset_index(name="close")
    rows.assign(Currency=rows["ticker"].map(NAMED)).to_csv(tmp_path / "p.csv", index=False)
    FX.set_axis(["EUR/USD", "eurgbp=x"], axis=1)[::-1].to_csv(tmp_path / "fx.csv", sep=";")
    found = read_prices(tmp_path / "p.csv", currency="EUR", fx=tmp_path / "fx.csv")
    assert found.to_numpy() == pytest.approx(IN_EUROS.to_numpy())
    with pytest.warns(RegimeWarning, match="give --currency and --fx"):
        read_prices(tmp_path / "p.csv")


def test_a_config_file_names_rates_beside_it_and_set_overrides_it(tmp_path):
    CLOSES.to_csv(tmp_path / "p.csv")
    FX.to_csv(tmp_path / "fx.csv")
    text = 'prices = "p.csv"\ncurrency = "EUR"\nfx = "fx.csv"\ncurrencies = "USD"'
    (tmp_path / "c.toml").write_text(text)
    config = Config.gather(tmp_path / "c.toml", ["currencies.BOND=GBp", "currencies.GOLD=EUR"], {})
    market = load_market(config)
    assert market.close.to_numpy() == pytest.approx(IN_EUROS.to_numpy())
    assert market.conversion.quoted_in == {"SPX": "USD", "BOND": "GBP"}
    assert market.digest() != load(currency="USD").digest()  # which keys a sweep's stored cells


def test_a_day_without_a_rate_has_the_last_one_and_later_rates_change_nothing():
    holiday = FX.drop(DAYS[20])
    found = load(fx=holiday).close
    assert found.SPX.iloc[20] == pytest.approx(CLOSES.SPX.iloc[20] / FX.EURUSD.iloc[19])
    holiday.loc[DAYS[21] :] *= 1.1
    assert load(fx=holiday).close[:21].equals(found[:21])


def test_prices_before_the_first_rate_are_lost_with_a_warning():
    market = load(fx=FX[10:])
    assert market.close.index.equals(DAYS[10:])
    assert "'SPX' loses 10 days without a rate for EURUSD" in " ".join(market.notes)
    for close in market.whole.close, load(fx=FX[10:], universe="changing").close:
        assert close.count().tolist() == [50, 50, 60]


def test_rates_are_needed_only_while_their_asset_is_priced():
    closes = CLOSES.assign(SPX=CLOSES.SPX[:30])
    market = load(closes, fx=FX.assign(EURUSD=FX.EURUSD[:30]), universe="changing")
    assert market.close.count().tolist() == [30, 60, 60]


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ({"fx": FX[:50]}, f"EURUSD has no rate for .*--end {DAYS[49].date()}"),
        ({"fx": FX.drop(DAYS[20:30])}, "EURUSD has no rate for"),
        ({"fx": FX.shift(400, freq="D")}, "EURUSD starts on"),
        ({"fx": FX[["EURUSD"]]}, "no rate from GBP to EUR.*EURGBP"),
        ({"fx": FX.set_axis(["USD", "GBP"], axis=1)}, "Name each column as a pair"),
        ({"fx": FX.assign(EURUSD=FX.EURUSD.where(DAYS[5] != DAYS, 0))}, "EURUSD.*price of 0"),
        ({"fx": None}, "--fx FILE.*EURUSD"),
        ({"fx": 1.1}, "fx must be"),
        ({"currency": None}, "--fx needs"),
        ({"currency": "GBp"}, "whole currency"),
        ({"currencies": None}, "nothing to convert"),
        ({"currencies": {"SPY": "USD"}}, "Did you mean 'SPX'"),
        ({"currencies": {"SPX": "dollar"}}, "currencies.SPX takes"),
    ],
)
def test_what_cannot_be_converted_is_refused(said, message):
    with pytest.raises(InputError, match=message):
        load(**said)


def test_nothing_passes_for_converted_that_is_not():
    for said in {"currency": None}, {"currencies": None}:
        market = load(fx=None, **said)
        assert market.close.to_numpy() == pytest.approx(CLOSES.to_numpy())
        assert market.notes[-1].is_warning
