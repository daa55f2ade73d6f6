"""Made-up position files, laid out as brokers and people lay them out."""

import pandas as pd
import pytest

from regimebt.common import InputError
from regimebt.feeds.files.holdings import read_holdings
from regimebt.feeds.settings import ReadSettings

CLOSES = {"AAA": 51.0, "BBB": 19.8}
HELD = {"AAA": 30, "BBB": 1500}
VALUED = "Symbol,Quantity,Price,Value\nAAA,30,50,1500\nBBB,1500,20,30000\n"
LOTS = """Symbol,Current Price,Trade Date,Purchase Price,Quantity,Transaction Type
AAA,50,20240105,41,50,BUY
AAA,50,20250106,44,20,SELL
BBB,20,20240105,21,1500,
"""

# Each holds HELD, and cash of 400.25.
LAYOUTS = {
    "cash under the value": VALUED + "CASH,0,,400.25",
    "cash under its currency's name": "Name,Ticker,Weight,Shares Held\nA INC,AAA,4.7,30\n"
    + "B INC,BBB,94,1500\nUS DOLLAR,-,1.3,400.25",
    "cash in a fund's shares": "Symbol,Qty,Price\nAAA,30,50\nBBB,1500,20\nCash fund,1601,0.25",
    "lots that were bought and sold": LOTS + "cash,,,,400.25,",
    "lots and a watched asset": LOTS + "AAA,50,,,,\ncash,,,,400.25,",
    "cash as one share": VALUED + "Cash,1,400.25,400.25",
    "cash as one share, unvalued": "Symbol,Qty,Price\nAAA,30,50\nBBB,1500,20\nCash,1,400.25",
    "cash under an unknown header": "Symbol,Qty,Worth\nAAA,30,1500\nBBB,1500,30000\ncash,0,400.25",
    "cash under its currency": VALUED + "USD,400.25,1,400.25",
    "cash only as a total": VALUED + "Total cash,,,400.25\nTotal,,,31900.25",
    "cash in a title": '"Cash: $400.25"\n' + VALUED,
    "cash in a summary": "Account,Net value,Cash\n7781,31900.25,400.25\n\n" + VALUED,
    "cash in a table below": VALUED + "\nCash balances\nCurrency,Balance\nUSD,400.25\nEUR,0",
    "cash in a second report": VALUED + "AccountID,StartingCash,EndingCash\nU1,9,400.25",
    "cash as foreign exchange": VALUED
    + "\nCategory,Description,Quantity,Price,Value in USD\nForex,EUR,100,1.1,110\n"
    + "Forex,USD,290.25,1,290.25",
    "cash without a symbol": "Name,Symbol,Shares\nA,AAA,30\nB,BBB,1500\nCASH,null,400.25",
    "cash under a heading": VALUED + "Cash\nUSD,,,400.25",
    "cash and its subtotal": VALUED + "Cash,,,400.25\nUSD,,,400.25\nTotal,,,31900.25",
    "cash in two currencies, with a rate": VALUED
    + "Cash USD,290.25,1,290.25\nCash EUR,100,1.1,110",
    "a sweep fund and pending money": """Account,Symbol,Description,Quantity,Price,Value,Type
X1,ABCXX**,HELD IN MONEY MARKET,,,$500.25,Cash,
X1,AAA,CASH COWS 100 ETF,30,$50.00,$1500.00,Cash,
X1,BBB,TOTAL MARKET FUND,1500,$20.00,$30000.00,Margin,
X1,Pending Activity,,,,-$100.00,,

"Figures are for your own use, and may be late."
""",
    "a bank deposit at par": """Symbol,Security Description,Quantity,Price ($),Value ($)
AAA,FIRST FUND,30,50.00,"1,500.00"
BBB,SECOND FUND,"1,500",20.00,"30,000.00"
990156937,BANK DEPOSIT PROGRAM,400.25,1.00,400.25
""",
    "two accounts with titles and totals": """"Positions as of 03:10 PM ET, 2025/05/06"

"Brokerage ...11"
"Symbol","Qty (Quantity)","Price","Mkt Val (Market Value)","% of Acct",
"AAA","15","$50.00","$750.00","2%",
"BBB","1,500","$20.00","$30,000.00","97%",
"Cash & Cash Investments","--","--","$300.00","1%",
"Futures Cash","--","--","--","--",
"Account Total","--","--","$31,050.00","--",

"Pension ...12"
"Symbol","Qty (Quantity)","Price","Mkt Val (Market Value)","% of Acct",
"AAA","15","$50.00","$750.00","88%",
"Cash & Cash Investments","--","--","$100.25","12%",
"Account Total","--","--","$850.25","--",
""",
    "trades below": VALUED
    + "ZZZXX,400.25,1,400.25\n\nTrade Date,Symbol,Quantity,Price,Amount,Account Type\n"
    + "2025-01-06,AAA,2,48,-96,CASH\n2025-01-07,CCC,-4,10,40,CASH",
    "trades above": "Date,Action,Symbol,Quantity\n2025-01-06,Buy,AAA,2\n" + VALUED + "cash,400.25",
    "open orders below": VALUED + "cash,400.25\n\nOpen orders\nSymbol,Qty,Status\nAAA,5,open",
    "a statement of tagged sections": """Statement,Header,Field Name,Field Value
Statement,Data,Period,"May 6, 2025"
Account Information,Header,Field Name,Field Value
Account Information,Data,Account Capabilities,Cash
Net Asset Value,Header,Asset Class,Prior Total,Current Long,Current Short,Current Total,Change
Net Asset Value,Data,Cash ,900,400.25,0,400.25,-499.75
Net Asset Value,Data,Total,32000,31900.25,0,31900.25,-99.75
Performance,Header,Asset Category,Symbol,Prior Quantity,Current Quantity,Current Price
Performance,Data,Stocks,AAA,20,30,50
Performance,Data,Stocks,CCC,9,0,--
Performance,Data,Forex,USD,900,400.25,1
Cash Report,Header,Currency Summary,Currency,Total,Securities,Futures
Cash Report,Data,Starting Cash,Base Currency Summary,900,900,0
Cash Report,Data,Deposits,Base Currency Summary,50,50,0
Cash Report,Data,Ending Cash,Base Currency Summary,400.25,400.25,0
Cash Report,Data,Ending Settled Cash,Base Currency Summary,900,900,0
Open Positions,Header,Level,Asset Category,Currency,Symbol,Quantity,Cost Price,Close Price,Value
Open Positions,Data,Summary,Stocks,USD,AAA,30,41,50,1500
Open Positions,Data,Lot,Stocks,USD,AAA,10,43,50,500
Open Positions,Data,Lot,Stocks,USD,AAA,20,40,50,1000
Open Positions,Data,Summary,Stocks,USD,BBB,1500,21,20,30000
Open Positions,Total,,Stocks,USD,,,,,31500
Trades,Header,Level,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds
Trades,Data,Order,Stocks,USD,AAA,"2025-05-02, 10:01:02",10,43,-430
Trades,SubTotal,,Stocks,USD,AAA,,10,,-430
Codes,Header,Code,Meaning
Codes,Data,O,Opening trade
""",
    "lots under dates": """Symbol,Last Price $,Quantity,Price Paid $,Value $
AAA,50,30,41,1500
  01/05/2024,50,10,43,500
  02/06/2024,50,20,40,1000
BBB,20,1500,21,30000
  03/07/2024,20,1500,21,30000
CASH,,,,400.25
TOTAL,,,,31900.25
Generated at May 6 2025 04:10 PM ET
""",
    "lots under a heading": "Symbol,Bought,Shares\nAAA,,\n,2024-01-05,10\n,2024-02-06,20\n"
    + "BBB,2024-01-05,700\n,2024-03-07,800\ncash,,400.25",
    "dated lots under an undated sum": "Symbol,Acquired,Shares\nAAA,Various,30\nAAA,2024-01-05,15\n"
    + "AAA,2024-02-06,15\nBBB,,1500\nBBB,2024-03-07,1500\ncash,,400.25",
    "lots alone": "Symbol,Trade Date,Quantity,Term\nAAA,20240105,15,Long\nAAA,20250206,15,Short\n"
    + "BBB,2024-01-05,750,Long\nBBB,2024-03-07,375,Long\nBBB,2024-03-08,375,Long\ncash,,400.25,",
    "lots over subtotals": "Symbol,Shares,Value\nAAA,10,500\nAAA,20,1000\nAAA Total,30,1500\n"
    + "BBB,1500,30000\nBBB Total,1500,30000\nCash,,400.25\nGrand Total,1530,31900.25",
    "unmarked sums that the total gives away": VALUED
    + "AAA,10,50,500\nAAA,20,50,1000\nCash,,,400.25\nTotal,,,31900.25",
    "lots in a second table": VALUED
    + "Cash,,,400.25\n\nSymbol,Open Date,Quantity\nAAA,1/5/2024,10\nAAA,2/6/2024,20",
    "the same lot twice": "asset,shares\nAAA,15\nAAA,15\nBBB,1500\ncash,400.25",
    "groups under their sums": "Name,Units,Value\nPortfolio total,,31900.25\nActions,,1500\n"
    + "AAA,30,1500\nObligations,,30000\nBBB,1500,30000\nLiquidités,,400.25",
    "a table for each class": "Stocks\nTicker,Shares\nAAA,30\n\nFunds\nFund,Units,NAV\n"
    + "BBB,1500,20\n\nCash balance,400.25",
    "a total without a label": VALUED + "Cash,,,400.25\n,1530,,31900.25",
    "amounts that are shares": """Produkt,Symbol/ISIN,Anzahl,Schlusskurs,Wert,,Wert in EUR
CASH & CASH FUND (EUR),,,,EUR,"400,25","400,25"
ERSTER FONDS,AAA,30,"55,00",USD,"1650,00","1500,00"
ZWEITER FONDS,BBB,1500,"20,00",EUR,"30000,00","30000,00"
""",
    "semicolons": "Depot;123456\nKontostand;400,25 EUR\n\nBezeichnung;WKN;Stück;Kurs;Wert\n"
    + "AAA;A0B1C2;30 Stk.;50,00;1.500,00\nBBB;A3D4E5;1.500 Stk.;20,00;30.000,00\n"
    + "Summe;;;;31.500,00",
    "prices in pence": """Stock value:,"31,500.00"
Total cash:,400.25
Amount available to invest:,380.00
Total value:,"31,900.25"

Code,Stock,Units held,Price (pence),Value (£),Cost (£)
AAA,First plc,30,"5,000.00","1,500.00","1,230.00"
BBB,Second plc,"1,500","2,000.00","30,000.00","31,500.00"
,Totals,,,"31,500.00","32,730.00"
""",
    "values in the account's currency": "Instrument,Amount,Price,Market value\n"
    + "AAA:xnys,30,55,1500\nNYSE:bbb,1500,22,30000\nCash,,,400.25",
    "assets under an unknown header": "Slice,Name,Value,Owned quantity\nAAA,First,1500,30\n"
    + "BBB,Second,30000,1500\nCash,,400.25,\nTotal,My pie,31900.25,-",
    "sums above their accounts": "Symbol,Account,Qty\nAAA,,30\nAAA,U1,15\nAAA,U2,15\nBBB,,1500\n"
    + "BBB,U1,1500\ncash,,400.25\ncash,U1,400\ncash,U2,0.25",
    "a sum below its accounts": "Konto,Symbol,Anzahl\nA,AAA,10\nB,AAA,20\nAlle,AAA,30\n"
    + "A,BBB,1500\nA,cash,400.25",
    "accounts named on their first line": "Account,Symbol,Qty\nA,BBB,1500\n,AAA,10\nB,AAA,20\n"
    + ",cash,400.25",
    "blocks with equal lots": "Account,Symbol,Qty\nA,AAA,15\n,BBB,750\n,cash,400\nB,BBB,750\n"
    + ",AAA,15\n,cash,0.25",
    "a block's equal lots": "Account,Symbol,Bought,Qty\nA,AAA,2024-01-05,15\n,AAA,2024-02-06,15\n"
    + ",BBB,2024-02-06,1500\n,cash,,400.25",
    "a sum that the total gives away": "Account,Symbol,Qty,Value\nA,BBB,1500,30000\nA,AAA,10,500\n"
    + "B,AAA,20,1000\nFamily,AAA,30,1500\nA,cash,,400.25\n,Total,,31900.25",
    "an account that sums one asset by chance": "Account,Symbol,Qty\nA,AAA,5\nB,AAA,10\nC,AAA,15\n"
    + "A,BBB,1000\nC,BBB,500\nA,cash,400.25",
    "symbols on the second row": "Symbol,Qty,Price\nFIRST FUND,30,50\nAAA,,\n"
    + "SECOND FUND,1500,20\nBBB,,\ncash,400.25,",
    "a debt": VALUED + "Cash,,,500.25\nMargin Balance,,,($100)",
    "a fund that writes calls": "Symbol,Name,Strike,Qty\nAAA,AAA S&P 500 Covered Call ETF,0,30\n"
    + "BBB,S&P 500 Buffer ETF Jan 2027,,1500\ncash,,,400.25",
    "positions on two rows": "Instrument,Qty,Mark,P/L\nAAA,,,9\nFIRST FUND,+30,50,9\nBBB,,,1\n"
    + "SECOND FUND,+1500,20,1\n\nCash,$400.25\nMARGIN LEFT,$9000.00",
    "a shifted row of cash": "Symbol,Name,Qty,Price,Opening,Ending Value\nAAA,A,30,50,9,1500\n"
    + "BBB,B,1500,20,9,30000\nCASH,400.25,1,380,400.25,n/a\nTotal,,,,,31900.25",
    "a profit on cash": "Class,Symbol,RealizedPnl,TotalPnl\nCASH,EUR,2,-7\n\n"
    + VALUED
    + "cash,,,400.25",
    "pledged shares": "Symbol,Quantity Available,Quantity Long Term,Quantity Pledged (Loan)\n"
    + "AAA,20,5,10\nBBB,1500,0,0\ncash,400.25,,",
    "a count": "Number of positions: 2\n\n" + VALUED + "cash,,,400.25",
    "in Japanese": "預り金,400.25\n\n銘柄コード,保有株数,現在値,評価額\nAAA,30株,50,1500\n"
    + "BBB,1500株,20,30000",
    "no header that we know": "Laji,Kpl,Hankinta,Kurssi,Arvo\nAAA,30,1230,50,1500\n"
    + "BBB,1500,31500,20,30000\nCash,,,,400.25",
}

REFUSED = [
    ("Account,Symbol,Qty\nA,AAA,10\nOurs,AAA,30\nB,AAA,20\nA,cash,5", "line 3 has as much AAA"),
    ("Account,Symbol,Qty\nA,AAA,10\nB,AAA,20\n,AAA,30\n,BBB,4\n,cash,5", "name the account"),
    (VALUED + "Cash,,,$5\nCanadian Dollar Cash,,,7", "cash in CAD, and more"),
    (VALUED + "Cash,,,US$5\nCash,,,C$7", "cash in 'CAD', 'USD'"),
    (VALUED + "Cash,,,5\nLombard,,,-3", 'may be a debt.*--alias "Lombard=cash"'),
    (VALUED + "Cash,,,5\nMargin loan,,,3", "may be a debt.*--holdings-cash.$"),
    ("Positions: 7\n" + VALUED + "cash,,,5", "counts 7 positions"),
    ("Symbol,Qty\nFIRST FUND,30\nAAA,\ncash,5", "columns found are 'Symbol', 'Qty'"),
    ("Kuka,Symbol,Qty\n,AAA,15\nP1,AAA,15\nP1,cash,5", "line 2 has as much AAA"),
    ("Laji,Kpl\nAAA,1\ncash,5", "'Laji', 'Kpl'.*--holdings-columns .asset=Laji,shares=COLUMN"),
    ("Symbol,Account,Qty\nAAA,,30\nAAA,U1,10\ncash,U1,5", "line 2 has AAA in no single account"),
    ("Account,Symbol,Qty\nA,AAA,1\n,BBB,5\nB,BBB,5\n,cash,5", "BBB in no single account"),
    ("Number of positions: 7\n\n" + VALUED + "cash,,,5", "counts 7 positions, .* lists 2"),
    ("Symbol,Qty,Price\nAAA,,\nOTHER FUND,5,200\ncash,5,", "line 2: expected an asset"),
    ("asset,shares\nAAA,1\n", "no row named cash"),
    ("asset,weight\nAAA,0.5\ncash,0.4\n", "add up to 90.0%.*delete the row of cash"),
    ("asset,weight\nAAA,4\nBBB,6\n", "fractions from percent"),
    ("asset,weight\nAAA,40%\nBBB,0.6\n", "fractions from percent"),
    ("asset,weight\nAAA,0,4\nBBB,0,6\n", "more cells than the header"),
    ("asset,weight\nAAA,\nBBB,1\n", "line 2: expected a number"),
    ("asset,Current weight,Target weight\nAAA,0.5,0.6\n", "'Target weight'.*weight="),
    ("Date,asset,weight\n2025-01-06,AAA,0.5\n2025-01-07,AAA,0.6\n", "no single header"),
    ("asset,value\nAAA,50\nBBB,70\nTotal,150", "total of 150, and the lines add up to 120"),
    ("Symbol,Qty,What\nAAA,30,Buy\nAAA,10,Sell\ncash,5,", "line 3 says 'Sell' under 'What'"),
    (LOTS + "AAA,50,20250301,45,2,SPLIT", "'SPLIT' where other lines say buy or sell"),
    ("asset,amount\nAAA,5000\ncash,100\n", "columns asset and shares"),
    ("asset,shares\nAAA,many\ncash,1\n", "line 2"),
    ("asset,shares\nAAA,\ncash,1\n", "line 2"),
    ("asset,shares\nAAA,1\ncash,plenty\n", "line 3"),
    ("asset,shares\nAAA,1\ncash,1,000\n", "more cells than the header"),
    ("asset;shares\nAAA;1,000\ncash;5\n", "decimal"),
    ("asset;shares\nAAA;10.000\ncash;2.500\n", "decimal"),
    ("Symbol,Quantity,Paid\nAAA,30,41\nBBB,21\ncash,0,", "line 3 has fewer cells"),
    ("Date,Action,Symbol,Quantity\n2025-01-06,Buy,AAA,2\n,,cash,5", "trades or orders"),
    ("Symbol,Side,Quantity\nAAA,BUY,2\nAAA,SELL,1\ncash,,5", "trades or orders"),
    (VALUED + "AAA,n/a,n/a,n/a\ncash,5", "line 4: expected an asset and a number"),
    (VALUED.replace("30,50", "3,50") + "cash,5", "worth 150.00, and the line says 1,500.00"),
    (VALUED.replace("30,50", "0,50") + "cash,5", "worth 0.00"),
    (VALUED + "cash,,,5\nTotal,,,32505", "total of 32,505.00, and the lines add up to 31,505.00"),
    (VALUED + "cash,250,,300", "cannot tell the amount"),
    (VALUED + "cash,0,,lots", "cannot tell the amount"),
    (VALUED + "Cash USD,,,5\nCash EUR,,,7", "cash in 'EUR', 'USD'"),
    (VALUED + "Cash,,,7\nUSD,,,7", "summary or one more"),
    ("Cash balance,90\n\n" + VALUED + "ZZZXX,5,1,5", "cash of 5.00 .* and of 90.00"),
    ("asset,shares\nAAA,30\nAAA,10\nAAA,20\ncash,5", "line 2 has as much AAA"),
    ("asset,shares\nAAA,30\nBBB,7\nAAA,30\nBBB,7\ncash,5", "has as much AAA"),
    ("Level,Symbol,Qty\nSummary,AAA,30\nLot,AAA,10\n,cash,5", "lots add up to 10"),
    (VALUED + "cash,5\n\nTicker,Units\nAAA,31", "31 shares of AAA, and another has 30"),
    (VALUED + "cash,5\n\n" + VALUED, "as much as the others together"),
    ("asset,shares\nAAA,1\ncash,5\n\nFund,Kpl,Price,Value\nBBB,2,20,40", "values BBB"),
    ("Symbol,Note,Qty,Paid,Term\nAAA,x,30,41,Long\nBBB,7,21,Long\ncash,,5,,", "fewer cells"),
    ("Total value,41505\n\n" + VALUED + "cash,5", "worth of 41,505.00 .* add up to 31,505.00"),
    ("Symbol,Qty,Stance\nAAA,3,Short\ncash,5,", "sold short"),
    ("As of,Symbol,Qty\n2025-05-05,AAA,9\n2025-05-06,AAA,30\n,cash,5", "listed for 2 dates"),
    ("Date,Symbol,Qty\n5/5/25,AAA,9\n5/5/25,cash,8\n5/6/25,AAA,9\n5/6/25,cash,5", "2 dates"),
]


@pytest.fixture
def book(tmp_path):
    def save_and_read(text, closes=CLOSES, encoding="utf-8", **options):
        (tmp_path / "held.csv").write_bytes(text.encode(encoding))
        return read_holdings(tmp_path / "held.csv", closes, ReadSettings(), **options)

    return save_and_read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_read(layout, book):
    found = book(LAYOUTS[layout])
    assert (found.sizes, found.balances[0].amount, found.uncounted) == (HELD, 400.25, ())


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_what_could_be_misread_is_refused(text, message, book):
    with pytest.raises(InputError, match=message):
        book(text)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('asset,shares\nAAA,1200.5\ncash,"$1,000.25"\n', "utf-8-sig"),
        ("Depot März\n\nShares;Asset\r\n1.200,5;aaa\r\n;\r\n1.000,25 €;CASH\r\n", "cp1252"),
        ("Name\tSymbol\tQuantity\nIndex\tAAA\t1200\nIndex\tAAA\t0.5\n\tCash\t1000.25\n", "utf-16"),
        ('"asset" "shares"\n"AAA" 1200.5\n"cash" 1000.25\n', "utf-8"),
    ],
)
def test_holdings_are_read_as_people_save_them(text, encoding, book):
    found = book(text, encoding=encoding)
    assert (found.sizes, found.balances[0].amount) == ({"AAA": 1200.5}, 1000.25)


@pytest.mark.parametrize("text", ['AAA,"1,200"\ncash,"2,500"', "AAA;1.200\nBBB;0\ncash;2.500"])
def test_money_has_no_third_decimal(text, book):
    found = book(f"asset{text[3]}shares\n{text}")
    assert (found.sizes["AAA"], found.balances[0].amount) == (1200, 2500)


@pytest.mark.parametrize(("title", "money"), [("Cash: 2.500", 2500), ("Cash;12,5", 12.5)])
def test_cash_above_the_table_has_a_say_in_the_decimal_mark(title, money, book):
    assert book(f"{title}\nasset;shares\nAAA;3").balances[0].amount == money


def test_holdings_may_be_parquet_or_a_workbook_of_several_sheets(tmp_path):
    frame = pd.DataFrame({"asset": ["AAA", "cash"], "shares": [3, 10.5]})
    frame.to_parquet(tmp_path / "held.parquet")
    with pd.ExcelWriter(tmp_path / "held.xlsx") as sheets:
        pd.DataFrame({"asset": ["BBB"], "shares": [8]}).to_excel(sheets, sheet_name="Sold")
        frame[:1].to_excel(sheets, sheet_name="Open", startrow=2)
        pd.Series({"Cash": 10.5}).to_excel(sheets, sheet_name="Overview", header=False)
    for name in "held.parquet", "held.xlsx":
        found = read_holdings(tmp_path / name, CLOSES, ReadSettings())
        assert (found.sizes, found.balances[0].amount) == ({"AAA": 3}, 10.5)


def test_given_cash_serves_a_file_without_any_and_replaces_a_files_own(book):
    assert book(VALUED + "Total,,,31507", cash=7).balances[0].amount == 7
    found = book(VALUED + "Cash USD,,,5\nCash EUR,,,6", cash=-7)
    assert found.balances[0].amount == -7
    assert "replaces the file's cash of 5.00, 6.00" in found.notes[0]


def test_what_only_sounds_like_cash_a_total_or_an_asset_is_a_holding_of_its_own(book):
    found = book(
        "Symbol,Description,Type,Qty,Price,Value\nCASH,A bank,Stock,10,75,750\n"
        "COW,Cash Cows ETF,Cash,10,55,550\nPENNY,A miner,Cash,900,1,900\n"
        "TTE,Total SE,Stock,5,60,300\n,Total Bond Trust,Fund,7,10,70\nAAA,Jan 60,Option,2,1.5,300\n"
        "Accrued interest,,,,,12.5\n",
        cash=0,
    )
    assert list(found.sizes) == ["CASH", "COW", "PENNY", "TTE", "Total Bond Trust", "AAA (Option)"]
    assert (found.uncounted, found.notes) == (("Accrued interest",), ())


def test_shorts_and_debts_keep_their_sign(book):
    found = book("Symbol,Side,Qty,Value\nAAA,Short,30,1500\nBBB,Long,(5),(100)\nCash,,,($40.50)")
    assert (found.sizes, found.balances[0].amount) == ({"AAA": -30, "BBB": -5}, -40.5)


def test_assets_are_found_under_a_brokers_spelling(book):
    closes = {"BRK-B": 400, "BOND": 95, "USD": 28}
    found = book("asset,shares\nBRK/B,1\nief,2\nUSD,3\ncash,4", closes, aliases={"IEF": "BOND"})
    assert (found.sizes, found.balances[0].amount) == ({"BRK-B": 1, "BOND": 2, "USD": 3}, 4)


def test_dollars_are_not_shares_of_an_asset_called_usd(book):
    found = book("Symbol,Qty,Price,Value\nUSD,3,28,84\nUSD,400,1,400", {"USD": 28})
    assert (found.sizes, found.balances[0].amount) == ({"USD": 3}, 400)


def test_an_asset_may_be_called_cash(book):
    text = "asset,shares\ncash,25\n"
    for found, money in (
        (book(text, {"cash": 1.0}), 0),
        (book(text, {"cash": 91.0}, cash=3), 3),
        (book(text + "cash balance,4", {"cash": 91.0}), 4),
    ):
        assert (found.sizes, found.balances[0].amount) == ({"cash": 25}, money)
    with pytest.raises(InputError, match="an asset called 'cash'"):
        book(text, {"cash": 91.0})


@pytest.mark.parametrize("option", ["AAA 15JAN27 95 P", "ZZZ JAN27 95 C", "AAA Jan 15 2027 Put"])
def test_an_option_is_no_dated_lot_of_the_row_above(option, book):
    found = book(f"Symbol,Qty\nAAA,30\n{option},-1\ncash,5")
    assert found.sizes == {"AAA": 30, option: -1}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Laji;Kpl;Muu\nAAA;30;1\nBBB;1500;2\ncash;5;", {"asset": "laji", "shares": "Kpl"}),
        ("x,AAA,30\ny,BBB,1500\n,cash,5", {"asset": "2", "shares": "3"}),
        ("Laji,A,B\nAAA,20,10\nBBB,1500,\ncash,5,", {"asset": "1", "shares": "A+B"}),
        ("Action,Symbol,Qty,Now\nx,AAA,1,30\nx,BBB,2,1500\n,cash,,5", {"shares": "Now"}),
        (VALUED.replace(",50,", ",7,") + "cash,,,5", {"shares": "Quantity", "price": ""}),
    ],
)
def test_named_columns_read_what_is_otherwise_refused(text, columns, book):
    with pytest.raises(InputError, match="--holdings-columns"):
        book(text)
    found = book(text, columns={"asset": "Symbol"} | columns)
    assert (found.sizes, found.balances[0].amount) == (HELD, 5)


def test_a_named_column_that_is_not_there_lists_those_that_are(book):
    with pytest.raises(InputError, match=r"shares=Kpl.*'Symbol', 'Quantity', 'Price', 'Value'"):
        book(VALUED, columns={"asset": "Symbol", "shares": "Kpl"})


def test_an_alias_ties_any_name_to_an_asset_or_to_cash(book):
    text = "Symbol,ISIN,Qty\nA1,IE01,30\nBBB,IE02,1500\nAAA,US03,2\nSavings,,5"
    found = book(text, aliases={"ie01": "AAA", "AAA": "OTHER", "Savings": "cash"})
    assert (found.sizes, found.balances[0].amount) == (HELD | {"OTHER": 2}, 5)


def test_a_value_that_only_a_rate_explains_is_not_reported_as_checked(book):
    assert book(VALUED + "cash,,,5").checked == "2 values"
    assert book(LAYOUTS["values in the account's currency"]).checked == ""


def test_an_assets_options_may_stand_between_its_two_rows(book):
    found = book("Symbol,Qty,Mark\nAAA,,\n100 JAN 95 PUT,-1,2\nFIRST FUND,30,50\ncash,5,")
    assert found.sizes == {"100 JAN 95 PUT": -1, "AAA": 30}


@pytest.mark.parametrize(
    "option",
    [
        "AAA JAN 15 2027 60 CALL,,2,,",
        "PUT (AAA) FIRST ETF 01/15/27 $45,,2,,",
        "AAA 270115C00060000,,2,,",
        "AAA 45 P,,2,,",
        ",45,2,,",
        ",,2,1.5,300",
    ],
)
def test_an_option_under_its_assets_symbol_is_another_holding(option, book):
    text = f"Symbol,Name,Strike,Qty,Price,Value\nAAA,,,30,50,1500\nAAA,{option}\ncash,,,,,5"
    assert book(text).sizes == {"AAA": 30, "AAA (option)": 2}


@pytest.mark.parametrize(
    ("row", "code"), [("Cash - Euro,,,5", "EUR"), ("Cash,,,C$5", "CAD"), ("Cash,,,HK$5", "HKD")]
)
def test_the_currency_of_cash_may_be_a_name_or_a_sign(row, code, book):
    assert book(VALUED + row).balances[0].currency == code


def test_the_advice_for_a_debt_works(book):
    text = VALUED + "Cash,,,5\nLombard,,,-3"
    for found in book(text, aliases={"Lombard": "cash"}), book(text, cash=2):
        assert (found.balances[0].amount, found.uncounted) == (2, ())
