import os
from pathlib import Path

import pytest
from ledgers import Make

from regimebt.common.workers import collect_seldom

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
