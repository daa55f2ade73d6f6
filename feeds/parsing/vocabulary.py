"""What column headers mean, in the languages that price files come in."""

# ruff: noqa: RUF001 (letters and signs of other scripts are the point here)

import re
from functools import lru_cache

from ...common.words import fold

CLOSES = ("adj", "close", "last")  # best first
# Amounts paid on one share. "cumulative" is a NAV plus all that it has paid so far.
PAYOUTS = ("distribution", "dividend", "special", "gain", "longgain", "shortgain", "cumulative")
_NAV = """nav netassetvalue fundnav anteilswert anteilwert nettoinventarwert rücknahmepreis
    valeurliquidative valorliquidativo valorequota intrinsiekewaarde navkurs andelsvärde 基準価額
    基準価格 单位净值 單位淨值 淨值 기준가 기준가격"""

# Within a meaning, an earlier word wins over a later one. "last" is a close only when a file has
# no "close"; "other" is known not to be a price; "not_asset" is the first half of "Prev Close";
# "factor" is cumulative, and stands beside a close that it has not been applied to.
_WORDS = {
    "date": """date dates tradedate tradingdate exchangedate pricedate navdate asofdate asof
        observationdate datetime timestamp day time opentime gmttime localtime unix epoch dt
        dtyyyymmdd datadate trddt effectivedate datechanged valuationdate
        datum fecha data dato tarih päivä tanggal ngày дата 日期 交易日期
        时间 日付 年月日 基準日 净值日期 날짜 일자 기준일""",
    "ticker": """ticker tickers symbol symbols tic sym ric tscode code stkcd isin secid permno gvkey
        asset instrument security stock fund id símbolo symbole тикер 股票代码 证券代码 代码
        銘柄コード コード 종목코드 name fundname schemename fundcode schemecode""",
    "adj": """adjclose adjustedclose closeadj closeadjusted adjusted adjclosing adjustedclosing
        adj adjlast adjprc adjustednav adjnav totalreturnindex totreturnindexgrossdvds
        cierreajustado fechamentoajustado clôtureajustée chiusuraaggiustata
        bereinigterschlusskurs adjschluss 調整後終値 終値調整値 复权收盘价 수정종가""",
    "close": """close closing closelast clsprc
        schluss schlusskurs cierre fechamento fecho clôture
        fermeture chiusura slot slotkoers slutkurs stängningskurs sluttkurs lukkekurs zamknięcie
        kapanış закрытие ценазакрытия 收盘 收盘价 收盤 收盤價 終値 종가""",
    "last": f"""closeunadjusted closeunadj closeraw unadjustedclose rawclose
        last settle settlement {_NAV} price marketprice prc prccd ltp value
        último dernier zuletzt letzter
        laatste ostatnio senaste şimdi terakhir kurs cours precio preço prezzo koers cena цена""",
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
    "distribution": "ausschüttung ausschüttungen distribución uitkering 分配金 분배금",
    "dividend": """divcash divamt dividende dividenden dividendes dividendo dividendos dividendi
        dywidenda utdelning utbytte дивиденды 配当 配当金 分红 每份分红 股息 배당금""",
    "cumulative": "cumulativenav accumulatednav accumnav 累计净值 累计单位净值 累計淨值",
    "return": "totalreturn ret return returns dretwd simplereturn retx 日增长率",
    "factor": "adjfactor adjustmentfactor cumulativefactor cfacpr ajexdi trfd 复权因子",
    "currency": """currency ccy curr currencycode curcdd crncy pricecurrency navcurrency währung
        devise divisa moneda moeda valuta waluta валюта 通貨 币种 货币 통화""",
    "other": """stocksplits splits repaired change chg changepct navchange logreturn marketcap
        turnover openinterest openint adjvolume dividendyield distributionrate premiumdiscount
        shrout aum tna shares sharesout units year month weekday 前日比""",
    "not_asset": "prev previous prior pre avg average mean bid ask mid unadjusted unadj raw",
}
BESIDE = ("return", "factor", "currency", "other", *PAYOUTS)  # known, and no field of a bar
DATE_PARTS = (
    "year yr yyyy jahr année año ano 年",
    "month mon mo mm monat mois mes 月",
    "day dd tag jour día 日",
)
FIELDS = (*CLOSES, "open", "high", "low", "adjopen", "adjhigh", "adjlow", "volume", *PAYOUTS)

# Parts of longer headers, as they are after `fold`.
_REINVESTED = re.compile("reinvested|totalreturn|reinvesti|reinvertid|wiederanlage|再投資|复权")
_PAYOUT = re.compile(
    "(total|ex|cash|daily|income|ordinary|regular|special|extra|(long|short)(term)?|lt|st)*"
    "(div(idend)?s?|distributions?|cap(ital)?gains?)+(amount|paid|rate|per|share|unit)*"
)
_PAYOUT_KINDS = {  # the first that fits
    "shortgain": "(short|st).*gain",
    "longgain": "(long|lt).*gain",
    "gain": "gain",
    "special": "special|extra",
    "dividend": "div|income",
    "distribution": "",
}
_FUND_SIZE = re.compile(
    "outstanding|inissue|netassets|fundsize|fundassets|undermanagement|numberof(shares|units)"
    "|fondsvolumen|fondsvermogen|umlaufende|actifnet|nombredeparts|patrimonio(neto|liquido)"
    "|純資産|総口数|基金规模"
)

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
    plain = fold(re.sub(r"[(\[（].*", "", label))  # without a unit in brackets
    if _REINVESTED.search(fold(label)) and (is_nav(label) or plain.startswith(("price", "close"))):
        return "adj", len(_MEANINGS)
    for key in fold(label), plain:
        core = re.sub(r"^px|^price|price$|prc$|^daily(?=ret)|^dly|per(share|unit)$", "", key)
        for word in key, core:
            if word in _MEANINGS:
                return _MEANINGS[word]
    if _PAYOUT.fullmatch(plain) and "%" not in label:
        kind = next(kind for kind, part in _PAYOUT_KINDS.items() if re.search(part, plain))
        return kind, 0 if plain.startswith("total") else len(plain)
    return ("other", 0) if _FUND_SIZE.search(plain) else ("", 0)


def is_nav(label: str) -> bool:
    """Whether a header speaks of a fund's net asset value."""
    words = set(map(fold, re.split(r"[\W_]+", label)))
    return "nav" in words or any(fold(name) in fold(label) for name in _NAV.split()[1:])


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
