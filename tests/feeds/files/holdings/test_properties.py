"""Random exports of known positions: right when whole, and right or refused when damaged."""

import csv
import io
import random

import pytest

from regimebt.common import InputError
from regimebt.feeds.files.holdings import read_holdings
from regimebt.feeds.settings import ReadSettings

SEEDS = range(60)
CLOSES = {"AAA": 51.37, "BRK-B": 412.9, "USD": 27.66, "7203": 2750.5, "LOW": 3.21}
HEADERS = {
    "name": ["Symbol", "ticker", "Instrument", "Symbol/ISIN", "Code"],
    "shares": ["Quantity", "Qty (Quantity)", "SHARES", "Units held", "No. of shares", "Anzahl"],
    "price": ["Price", "Last Price $", "Close Price", "Kurs"],
    "value": ["Market Value", "Value in EUR", "Mkt Val (Market Value)", "Current Value"],
    "text": ["Description", "Investment Name", "Product"],
    "cost": ["Cost Basis", "Invested"],
    "part": ["% of Account", "Weight"],
    "type": ["Type", "Account Type"],
    "date": ["Open Date", "Acquired"],
    "level": ["Level of detail", "Row"],
}
DESCRIPTIONS = ["TOTAL MARKET ETF", "Cash Cows, Inc.", "Short Value Fund", "Money Tree plc"]


class Export:
    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.shares = {
            name: pick.choice([1, 1, 1, -1]) * round(pick.uniform(2, 4000), pick.choice([0, 1, 3]))
            for name in pick.sample(list(CLOSES), pick.randint(1, 5))
        }
        self.cash = round(pick.uniform(-500, 90_000), 2)
        self.columns = ["name", "shares", *pick.sample(list(HEADERS)[2:], pick.randint(0, 8))]
        pick.shuffle(self.columns)
        self.decimal, self.grouped = pick.choice(".,"), pick.random() < 0.5
        self.rows = [row for name in self.shares for row in self.position(name)]
        self.rows.insert(pick.choice([0, len(self.rows)]), self.cash_row())
        self.totalled = "value" in self.columns and pick.random() < 0.7
        if self.totalled:
            worth = sum(round(n * CLOSES[name], 2) for name, n in self.shares.items()) + self.cash
            label = pick.choice(["Total", "Account Total", "TOTALS", "Summe"])
            self.rows.append({"name": label, "value": worth})

    def position(self, name):
        pick, whole = self.random, self.shares[name]
        first = round(whole * pick.uniform(0.1, 0.4), 3)
        parts = [(whole, "Summary", "")]
        if {"date", "level"} & {*self.columns} and pick.random() < 0.5:
            lots = [(first, "Lot", "2024-01-05"), (round(whole - first, 3), "Lot", "2024-02-06")]
            parts = pick.choice([parts + lots, lots + parts, lots])
        text, price = pick.choice(DESCRIPTIONS), CLOSES[name]
        return [
            {"name": name, "shares": n, "price": price, "value": n * price, "text": text}
            | {"cost": n * price * 0.8, "part": "12%", "type": "Cash", "date": day, "level": level}
            for n, level, day in parts
        ]

    def cash_row(self):
        name = self.random.choice(["cash", "CASH", "Cash & Cash Investments", "ABCXX**", "Bargeld"])
        forms = [{"shares": self.cash}, {"shares": self.cash, "price": 1, "value": self.cash}]
        if "value" in self.columns:
            forms += [{"shares": shares, "value": self.cash} for shares in ("", "--", 0, 1)]
            forms = forms[1:]
        form = self.random.choice(forms)
        return {"name": "Cash" if form["shares"] == 1 else name, **form}

    def cell(self, row, column):
        if isinstance(value := row.get(column, ""), str):
            return value
        text = f"{value:{',' * self.grouped}.{3 if column == 'shares' else 2}f}"
        text = text.rstrip("0").rstrip(".") if column == "shares" else text
        return text.translate(str.maketrans(".,", ",.")) if self.decimal == "," else text

    def grid(self):
        header = [self.random.choice(HEADERS[column]) for column in self.columns]
        return [header, *([self.cell(row, c) for c in self.columns] for row in self.rows)]

    def read(self, grid, path, **options):
        pick = self.random
        above = pick.choice([[], [["Positions as of 2025/05/06"], []], [["Account", "12345"]]])
        trades = [["Date", "Action", "Symbol", "Quantity"], ["2025-01-06", "Buy", "AAA", "2"]]
        below = pick.choice([[], [[], ["Prices may be late, or wrong."]], [[], *trades]])
        text = io.StringIO()
        quoting = pick.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        writer = csv.writer(text, delimiter=pick.choice(",;\t|"), quoting=quoting)
        writer.writerows([*above, *grid, *below])
        path.write_bytes(text.getvalue().encode(pick.choice(["utf-8", "utf-8-sig", "utf-16"])))
        book = read_holdings(path, CLOSES, ReadSettings(), **options)
        return {**book.sizes, "cash": book.balances[0].amount}

    @property
    def truth(self):
        return pytest.approx({**self.shares, "cash": self.cash})


def test_a_whole_export_is_read(tmp_path):
    for seed in SEEDS:
        export = Export(seed)
        assert export.read(export.grid(), tmp_path / "held.csv") == export.truth, seed


def test_a_damaged_export_with_values_and_a_total_is_read_right_or_refused(tmp_path):
    refusals = []
    exports = map(Export, range(4 * len(SEEDS)))
    for seed, export in enumerate(exports):
        if not (export.totalled and "price" in export.columns):
            continue
        pick, grid = export.random, export.grid()
        line, shares = pick.randrange(1, len(grid) - 1), export.columns.index("shares")
        row, at = grid[line], pick.randrange(len(export.columns))
        grid[line : line + 1] = pick.choice(
            [
                [],
                [row, row],
                [row[:at] + row[at + 1 :]],
                [[*row[:at], "7", *row[at:]]],
                [[*row[:shares], pick.choice(["", "n/a", "x", "91234"]), *row[shares + 1 :]]],
            ]
        )
        try:
            assert export.read(grid, tmp_path / "held.csv") == export.truth, seed
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > len(SEEDS) / 2
    assert all("held.csv" in refusal for refusal in refusals)


def test_named_columns_read_an_export_under_headers_that_nobody_knows(tmp_path):
    for seed in SEEDS:
        export = Export(seed)
        grid = export.grid()
        grid[0] = [f"Sarake {chr(65 + at)}" for at in range(len(export.columns))]
        headers = dict(zip(export.columns, grid[0], strict=True))
        headers["asset"] = headers.pop("name")
        columns = {
            role: headers[role] for role in {"asset", "shares", "price", "value"} & {*headers}
        }
        assert export.read(grid, tmp_path / "held.csv", columns=columns) == export.truth, seed


def test_sums_over_accounts_count_once_wherever_they_stand(tmp_path):
    for seed in SEEDS:
        export = Export(seed)
        pick = export.random
        blank = pick.choice(["", "--", "All accounts", "Total"])
        rows = []
        for name, whole in [*export.shares.items(), ("cash", export.cash)]:
            first = round(whole * pick.choice([0.5, 0.3]), 2)
            parts = pick.choice([[whole], [first, whole - first]])
            lines = [[name, f"U{at}", f"{part:.4f}"] for at, part in enumerate(parts)]
            lines.insert(pick.choice([0, len(lines)]), [name, blank, f"{whole:.4f}"])
            rows += lines
        grid = [["Symbol", "Account", "Quantity"], *rows]
        assert export.read(grid, tmp_path / "held.csv") == export.truth, seed
