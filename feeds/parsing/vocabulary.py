"""What column headers mean, in the languages that price files come in."""

# ruff: noqa: RUF001 (letters and signs of other scripts are the point here)

import re
from functools import lru_cache

from ...common.words import fold
from .adjust import FACTOR_WORDS, RETURN_WORDS
from .bars import CLOSES

# Within a meaning, an earlier word wins over a later one. "last" is a close only when a file has
# no "close"; "other" is known not to be a price; "not_asset" is the first half of "Prev Close";
# "factor" is cumulative, and stands beside a close that it has not been applied to.
_WORDS = {
    "date": """date dates tradedate tradingdate exchangedate pricedate navdate asofdate asof
        observationdate datetime timestamp day time opentime gmttime localtime unix epoch dt
        dtyyyymmdd datadate trddt
        datum fecha data dato tarih päivä tanggal ngày дата 日期 交易日期
        时间 日付 年月日 날짜 일자""",
    "ticker": """ticker tickers symbol symbols tic sym ric tscode code stkcd isin secid permno gvkey
        asset instrument security stock fund id símbolo symbole тикер 股票代码 证券代码 代码
        銘柄コード コード 종목코드 name""",
    "adj": """adjclose adjustedclose closeadj closeadjusted adjusted adjclosing adjustedclosing
        adj adjlast adjprc adjustednav adjnav totalreturnindex totreturnindexgrossdvds
        cierreajustado fechamentoajustado clôtureajustée chiusuraaggiustata
        bereinigterschlusskurs adjschluss 調整後終値 終値調整値 复权收盘价 수정종가""",
    "close": """close closing closelast clsprc
        schluss schlusskurs cierre fechamento fecho clôture
        fermeture chiusura slot slotkoers slutkurs stängningskurs sluttkurs lukkekurs zamknięcie
        kapanış закрытие ценазакрытия 收盘 收盘价 收盤 收盤價 終値 종가""",
    "last": """closeunadjusted closeunadj closeraw unadjustedclose rawclose
        last settle settlement nav price prc prccd ltp value
        último dernier zuletzt letzter
        laatste ostatnio senaste şimdi terakhir kurs cours precio preço prezzo koers cena цена
        基準価額 单位净值""",
    "open": """open opening opnprc
        eröffnung eröffnungskurs erster apertura abertura ouverture ouv
        otwarcie öppen açılış открытие откр 开盘 开盘价 開盤 開盤價 始値 시가""",
    "high": """high hiprc
        hoch höchstkurs tageshoch máximo máxima haut plushaut massimo hoog najwyższy
        högst yüksek максимум макс 最高 最高价 最高價 高値 고가""",
    "low": """low loprc
        tief tiefstkurs tagestief mínimo mínima bas plusbas laag najniższy lägst düşük
        минимум мин 最低 最低价 最低價 安値 저가""",
    "adjopen": "adjopen adjustedopen openadj",
    "adjhigh": "adjhigh adjustedhigh highadj",
    "adjlow": "adjlow adjustedlow lowadj",
    "volume": """volume vol volumen volumi wolumen volym hacim объем 成交量 出来高 거래량""",
    "return": RETURN_WORDS,
    "factor": FACTOR_WORDS,
    "other": """dividends dividend stocksplits splits capitalgains repaired change chg changepct
        logreturn marketcap turnover openinterest openint adjvolume
        year month weekday currency""",
    "not_asset": "prev previous prior pre avg average mean bid ask mid unadjusted unadj raw",
}
BESIDE = ("return", "factor", "other")  # known, and no field of a bar
DATE_PARTS = (
    "year yr yyyy jahr année año ano 年",
    "month mon mo mm monat mois mes 月",
    "day dd tag jour día 日",
)
FIELDS = (*CLOSES, "open", "high", "low", "adjopen", "adjhigh", "adjlow", "volume")


_MEANINGS = {
    fold(word): (kind, rank)
    for kind, words in _WORDS.items()
    for rank, word in enumerate(words.split())
}


@lru_cache(maxsize=4096)
def _look_up(label: str) -> tuple[str, int]:
    if "%" in label and fold(label) in _MEANINGS:
        return _MEANINGS[fold(label)] if _MEANINGS[fold(label)][0] == "return" else ("other", 0)
    label = re.sub(r"^\d\w?\. ", "", label)  # numbered, as in "4. close"
    for key in fold(label), fold(re.sub(r"[(\[（].*", "", label)):  # without a unit in brackets
        for word in key, re.sub(r"^px|^price|price$|prc$|^daily(?=ret)|^dly", "", key):
            if word in _MEANINGS:
                return _MEANINGS[word]
    return "", 0


def meaning(label: str) -> str:
    """What a header stands for: "date", "ticker", one of `FIELDS`, "other", or "" if unknown."""
    return _look_up(label)[0]


def rank(label: str) -> int:
    """Among headers of one meaning, the lowest rank is the one to use."""
    return _look_up(label)[1]


def split_label(label: str) -> tuple[str, str]:
    """The asset and the field of a header such as "SPY_Close"; both "" for any other header."""
    splits = []
    for gap in re.finditer(r"[\s_.,:|/-]+", label):
        left, right = (side.strip("()'\" ") for side in (label[: gap.start()], label[gap.end() :]))
        for asset, field in (left, right), (right, left):
            # A ticker such as LOW or OPEN is in capitals, and the field beside it seldom is.
            kind = meaning(field)
            if asset and kind in FIELDS:
                closing = kind in ("adj", "close")  # "LOW Adj Close" is no adjusted low
                splits.append((not field.isupper(), closing, len(field), asset, kind))
    return max(splits)[3:] if splits else ("", "")
