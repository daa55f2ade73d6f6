"""Seconds to read an equity curve of 500,000 minutes, in the ways that times are written."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import table

from regimebt.feeds.records.reader import Request, read_records
from regimebt.feeds.settings import ReadSettings

ROWS = 500_000
FORMS = ("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "Unix seconds")

if __name__ == "__main__":
    minutes = pd.timedelta_range("09:31:00", periods=390, freq="min").to_numpy()
    days = pd.bdate_range("2018-01-02", periods=ROWS // 390 + 1).to_numpy()
    times = pd.DatetimeIndex((days[:, None] + minutes).ravel()[:ROWS])
    equity = 1e5 * np.exp(np.random.default_rng(0).normal(0, 4e-4, ROWS).cumsum()).round(7)
    expected = pd.Series(equity, times).groupby(times.date).last().pct_change().dropna()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for form in FORMS:
            stamps = times.strftime(form) if "%" in form else times.as_unit("s").astype("int64")
            path = Path(folder, "equity.csv")
            columns = {"Time": stamps, "Equity": equity, "Cash": 0.3 * equity}
            pd.DataFrame(columns).to_csv(path, index=False, float_format="%.2f")
            began = time.perf_counter(), time.process_time()
            (record,) = read_records(path, ReadSettings(), Request(), []).values()
            spent = time.perf_counter() - began[0], time.process_time() - began[1]
            assert np.allclose(record.returns, expected)
            rows.append([form, *(f"{seconds:.1f}" for seconds in spent)])
    table(["Times", "Seconds", "Of CPU"], rows)
