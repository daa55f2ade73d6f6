import re

import numpy as np
import pandas as pd
import pytest

from regimebt.reports.pages import svg


def points(chart):
    steps = re.findall(r"-?\d+", re.search(r'<path d="([^"]*)" stroke', chart)[1])
    return np.array(steps, int).reshape(-1, 2).cumsum(axis=0)


def test_a_long_line_is_thinned_and_keeps_a_one_day_crash():
    path = pd.Series(np.linspace(1, 2, 9001), pd.date_range("1995-01-01", periods=9001))
    path.iloc[4500] = 0.25
    drawn = points(svg.time_chart({"line": (path, "#000")}))
    assert len(drawn) <= 2 * svg.BUCKETS + 2
    assert (drawn[0, 0], drawn[-1, 0]) == (0, svg.SIDE)
    assert drawn[drawn[:, 1].argmax(), 0] == svg.SIDE / 2
    top, first, crash = drawn[-1, 1], drawn[0, 1], drawn[:, 1].max()
    assert (first - top) / (crash - top) == pytest.approx(1 / 3, abs=0.005)  # 2, 1 and 1/4 in logs


@pytest.mark.parametrize("top", [1.0, 1.003, 1.6, 9.0, 400.0, 1e12])
def test_the_scale_has_a_few_distinct_labels(top):
    path = pd.Series([1.0, top], pd.date_range("2020-01-01", periods=2))
    labels = re.findall(r'text-anchor="end">([^<]*)', svg.time_chart({"line": (path, "#000")}))
    assert 3 <= len(set(labels)) == len(labels) <= 9


def test_a_ribbon_leaves_a_gap_where_the_state_is_unknown():
    states = pd.Series([None] * 2 + ["bull"] * 3 + ["bear"] * 6, pd.date_range("2020", periods=11))
    ribbon = svg.ribbons({"<SPX>": states}, {"bull": "green", "bear": "red"}, "")
    spans = re.findall(r'M([\d.]+) 0V1000H([\d.]+)V0" fill="(\w+)', ribbon)
    assert sorted(spans) == [("200.0", "500.0", "green"), ("500.0", "1000.0", "red")]
    assert "&lt;SPX&gt;" in ribbon
