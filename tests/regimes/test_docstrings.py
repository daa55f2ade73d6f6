import doctest

import numpy as np
import pandas as pd
import pytest

from regimebt import regimes


@pytest.mark.parametrize("name", regimes.__all__)
def test_the_example_of_each_stable_name_runs(name):
    returns = np.random.default_rng(0).normal(0, 0.01, (520, 2))
    days = pd.bdate_range("2020-01-01", periods=len(returns))
    prices = pd.DataFrame(np.exp(returns.cumsum(axis=0)), days, ["A", "B"])
    names = {**vars(regimes), "np": np, "prices": prices}
    example = doctest.DocTestParser().get_doctest(names[name].__doc__, names, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed
