import os
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pytest
from ledgers import Make

from regimebt.common.workers import collect_seldom
from regimebt.reports import output

collect_seldom()


@pytest.fixture(scope="session")
def real_data():
    """The folder of real prices, which the project may not redistribute."""
    folder = os.environ.get("REGIMEBT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set REGIMEBT_DATA to the folder of real prices")
    return Path(folder)


@pytest.fixture(scope="session")
def make():
    return Make()


@pytest.fixture(scope="session", autouse=True)
def quantstats_pages():
    """Each page takes a second, so a test draws them only by `with quantstats_pages():`."""
    real = output.QuantstatsPages
    with patch.object(output, "QuantstatsPages", lambda sheets, jobs: real([])):
        yield partial(patch.object, output, "QuantstatsPages", real)
