"""What the headers and the labels of a position file mean."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache

from ....common.words import fold
from ...parsing.numerals import is_currency, number
from ...parsing.vocabulary import meaning

# Within a role, an earlier word wins. "amount" is shares in one file and money in the next, and a
# "deal" column belongs to a list of trades or payments.
_HEADERS = {
    "name": """asset ticker symbol symbolisin symbolcusip tickersymbol stocksymbol securitysymbol
        instrument financialinstrument securityid epic wkn cusip symboolisin symbool kortnamn
        tradingsymbol 銘柄コードティッカー ティッカー""",
    "text": """description securitydescription name securityname investmentname fundname product
        produkt produit producto prodotto investment holding holdings bezeichnung wertpapier
        libellé nombre naam namn navn nimi nazwa 銘柄 銘柄名 銘柄名称 ファンド名 证券名称 종목명""",
    "shares": """shares quantity qty units sharesheld unitsheld quantityheld sharesowned
        ownedquantity currentquantity totalquantity totalshares noshares numbershares nounits
        numberunits sharecount position pos netposition size anzahl stück stückzahl stücknom
        stücknominale nominal bestand menge aantal quantité qté cantidad títulos quantità
        quantidade antal antall ilość liczba määrä volym 数量 保有数量 保有株数 株数 保有口数
        持仓数量 证券数量 股票余额 股數 수량 보유수량
        endingquantity quantityavailable availablequantity""",
    "tied": """quantitypledged pledgedquantity quantitydiscrepant blockedquantity lockedquantity
        frozenquantity""",  # held besides those that are available
    "amount": "amount balance betrag saldo montant importe bedrag",
    "price": """lastprice currentprice marketprice markprice mktprice closeprice closingprice
        price shareprice unitprice latestprice last ltp mark close closing quote nav kurs
        aktuellerkurs schlusskurs koers slotkoers cours clôture precio prezzo preço senaste
        senastekurs sistekurs 現在値 现价 市价 最新价 현재가 previousclosingprice""",
    "value": """marketvalue mktval mktvalue marketval currentvalue positionvalue totalvalue
        value endingvalue endingmarketvalue endingmktvalue presentvalue curval valuation
        currenttotal total localvalue wert kurswert marktwert aktuellerwert waarde valeur
        valorisation montante valor valore controvalore värde marknadsvärde wartość
        markedsverdi markedsværdi 評価額 時価評価額 市值 最新市值 평가금액""",
    "account": """account accountnumber accountno accountid clientaccountid accountname acct
        accountnamenumber subaccount mandant
        depot depotnummer konto kontonummer compte cuenta conto rekening 口座 账户""",
    "side": "side longshort ls direction positiondirection positionside positiontype type",
    "as_of": "asof asofdate reportdate statementdate valuationdate positiondate stichtag",
    "deal": """action transaction transactiontype transcode activity buysell settlementdate
        settledate proceeds orderid ordertype orderstatus exdate paydate datesold saledate""",
    "contract": "strike strikeprice putcall callput right optiontype basispreis",
    "other": """currency ccy währung devise valuta category assetclass assettype exchange sector
        cost costbasis underlying weight comment note notes""",
}
_ROLES = {
    fold(word): (role, rank)
    for role, words in _HEADERS.items()
    for rank, word in enumerate(words.split())
}


def _set(words: str) -> frozenset[str]:
    return frozenset(map(fold, words.split()))


MONEY = _set("""cash fcash sweep liquidity bargeld barbestand kontostand guthaben liquidität
    verrechnungskonto geldkonto espèces liquidités efectivo liquidità contanti kontanter likvida
    gotówka 現金 預り金 现金 资金余额 예수금""")
CASH = MONEY | _set("money mmf deposit deposits pending unsettled")  # among positions
TOTAL = _set("""total totals subtotal sum gesamt summe gesamtwert depotwert totaal totale totalt
    summa razem 合計 合计 liquidation""")
# Words that may stand beside those without making the label the name of a security.
FILLER = _set("""account accounts balance balances and in of the at all grand net current ending end
    free base currency available uninvested equivalents equivalent investments fund funds market
    vehicle bank activity core position value""")
WORTH = _set("depotwert gesamtwert 資産合計 評価額合計 总资产 总市值")
CLASSES = _set("positions holdings portfolio assets stock stocks equity equities etf etfs bonds")
NOT_CASH = _set("power withdraw withdrawal starting beginning prior opening flow dividends")
SUMMARY = _set("summary total subtotal aggregate")
AVAILABLE = _set("available")
LOT = _set("lot lots taxlot detail")
DERIVATIVE = _set("option options opt call put future futures fut cfd cfds warrant warrants")
FOREX = _set("forex fx currency")
TERM = _set("term period gain gains tax duration")  # where Short is no side
BOUGHT = _set("buy bought purchase cover kauf achat compra acquisto koop")
SOLD = _set("sell sold sale verkauf vente venta vendita verkoop")
DEALT = _set("buy sell bought sold kauf verkauf achat vente")
WEIGHT = _set("""weight weights weighting wt wgt allocation percent percentage pct gewicht
    gewichtung anteil poids pondération peso ponderación weging vikt 比率 構成比 权重 비중""")
# Headers that together mark a list of lots, where a list of trades has one price.
PRICE_NOW = _set("currentprice lastprice marketprice latestprice")
PRICE_PAID = _set("purchaseprice pricepaid buyprice")
ALL_ACCOUNTS = SUMMARY | TOTAL | _set("all consolidated combined multiple alle tous todas")
DEBT = _set("margin debit loan overdraft borrowed borrowing kredit")
NOT_HELD = _set("""closed sold realized realised trades transactions orders history dividends
    watchlist target targets""")

# Parts of headers, as they are after `fold`, over figures that are no balance.
_MOVEMENT = re.compile("pnl|profit|gain|reali[sz]ed|change|gewinn|損益|前日比|盈亏|^pl")
_BASE_CURRENCY = _set("""basecurrency accountcurrency reportingcurrency portfoliocurrency
    basiswährung kontowährung depotwährung devisedebase monedabase basisvaluta 基準通貨""")
_ANY_CURRENCY = _set("currency währung devise valuta moneda amounts values figures beträge")
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "BRL")
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "円": "JPY", "$": "$"}
_DOLLAR_SIGN = re.compile(r"\b([A-Z]{1,2})\$")  # its letters start the code, as in C$ and US$
_CURRENCY_NAMES = {
    "USD": r"u\.?s\.? dollars?",
    "CAD": "canadian",
    "AUD": "australian",
    "NZD": "new zealand",
    "HKD": "hong kong",
    "SGD": "singapore",
    "EUR": "euros?",
    "GBP": "pounds?|sterling",
    "CHF": "francs?|franken",
    "JPY": "yen",
    "CNY": "yuan|renminbi",
    "INR": "rupees?",
    "SEK": "swedish",
    "NOK": "norwegian",
    "DKK": "danish",
    "MXN": "mexican",
}
_BESIDE_A_CURRENCY = _set("""dollar dollars krona krone peso british uk swiss japanese chinese
    indian currency cash""")

# The parts of an option's description, such as "SPY MAR 20 2026 700 CALL".
_EXPIRY = re.compile(
    r"\d+[/.-]\d+[/.-]\d+|\d{6}|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ '-]*\d",
    re.IGNORECASE,
)
_STRIKE = re.compile(r"\d ?(call|put|[cp])(\b|\d)|(?<![&\w])(call|put|[cp]) ?\$?\d", re.IGNORECASE)


@lru_cache(maxsize=1024)
def role(label: str) -> tuple[str, int]:
    """What the column under `label` holds, or "", and its rank among columns of that role."""
    if "%" in label:
        return "", 0
    for part in label, *re.split(r"[(\[]", label):  # "Qty (Quantity)"
        found = words(part)
        for key in "".join(found), "".join(w for w in found if w not in ("in", "en", "of")):
            if key in _ROLES:
                return _ROLES[key]
    return ("name", len(_ROLES)) if meaning(label) == "ticker" else ("", 0)


def words(label: str) -> list[str]:
    """The folded words of `label`, less any currency."""
    spaced = re.sub(r"(?<=[a-z])(?=(Cash|Value)\b)", " ", label)  # EndingCash
    return [fold(word) for word in re.findall(r"[^\W_]+", spaced) if not is_currency(word)]


def says(label: str, kind: frozenset[str], beside: frozenset[str] = frozenset()) -> bool:
    """Whether `label` is a word of `kind` and names nothing else, as "Account Total" does."""
    found = set(words(label))
    return bool(found & kind) and found <= kind | FILLER | beside


def is_cash_label(label: str) -> bool:
    """Whether a figure under `label` is the cash wherever it stands, unlike an account's number."""
    found = set(words(label))
    if "account" in found and "balance" not in found:
        return False
    if found & TOTAL:
        return bool(found & MONEY) and found <= MONEY | TOTAL | {"balance", "value"}
    return bool(found & MONEY) and found <= MONEY | FILLER | {"money"}


def is_worth_label(label: str) -> bool:
    """Whether a figure under `label` is the worth of the whole account wherever it stands."""
    found = set(words(label))
    if found and found <= WORTH:
        return True
    if found <= {"market", "current", "position", "value"} or not found <= TOTAL | FILLER | CLASSES:
        return False
    return bool(found & {"value", "liquidation", "depotwert", "gesamtwert"}) or (
        "total" in found and bool(found & {"account", "portfolio"})
    )


def mentions(labels: Iterable[str], kind: frozenset[str]) -> bool:
    return any(word in kind for label in labels for word in words(label))


def is_movement_label(label: str) -> bool:
    """Whether the figures under `label` are profits or changes."""
    return bool(_MOVEMENT.search(fold(label)))


def base_currency(texts: list[str]) -> str:
    """The account's currency, if the cells of a row state it."""
    filled = list(filter(None, texts))
    labels = {fold(text.partition(":")[0]) for text in filled}
    is_remark = len(filled) <= 2 and mentions(filled[:1], _ANY_CURRENCY)  # "All amounts in EUR"
    return money_currency(filled) if is_remark or labels & _BASE_CURRENCY else ""


def money_currency(texts: Iterable[str]) -> str:
    """The one currency that `texts` name by a code or a sign, or "". "$" is any dollar."""
    texts = list(texts)
    text = " ".join(texts)
    marks = [{"R": "BR", "NT": "TW"}.get(mark, mark) for mark in _DOLLAR_SIGN.findall(text)]
    dollars = {code for code in _DOLLARS if code.startswith(tuple(marks))}
    codes = currencies(texts) or dollars or {_SIGNS[sign] for sign in _SIGNS if sign in text}
    return codes.pop().replace("GBX", "GBP") if len(codes) == 1 else ""


def named_currencies(label: str) -> set[str]:
    """The currencies that a label of cash spells out, as "Canadian Dollar Cash" does."""
    names = _CURRENCY_NAMES.items()
    return {code for code, name in names if re.search(rf"\b({name})\b", label, re.IGNORECASE)}


def is_money_name(label: str) -> bool:
    """Whether `label` is a currency and nothing else: "USD" or "Swiss Franc", not "Euro Stoxx"."""
    rest = re.sub(rf"\b({'|'.join(_CURRENCY_NAMES.values())})\b", "", label, flags=re.IGNORECASE)
    if rest == label:
        return bool(currencies([label])) and not words(label)
    return set(words(rest)) <= _BESIDE_A_CURRENCY


def is_weight_label(label: str) -> bool:
    """Whether the figures under `label` are parts of the whole, as under "% of Portfolio"."""
    found = set(words(label))
    is_part = bool(found & WEIGHT) or "%" in label
    return is_part and found <= WEIGHT | FILLER | CLASSES | {"target", "model", "total"}


def describes_option(text: str, symbol: str) -> bool:
    """Whether `text` has the terms of an option on `symbol`, unlike "S&P 500 Covered Call ETF"."""
    if _EXPIRY.search(text):
        return bool(_STRIKE.search(text) or {"call", "put"} & set(words(text)))
    return bool(_STRIKE.search(text)) and symbol in text.split()


def resolved_dollar(code: str, candidates: Iterable[str]) -> str:
    """`code`, or for "$" the one dollar among `candidates`, if there is just one."""
    dollars = set(candidates) & set(_DOLLARS)
    return dollars.pop() if code == "$" and len(dollars) == 1 else code


def differ(one: str, other: str) -> bool:
    """Whether two currencies are known, and cannot be the same."""
    if "$" in (one, other):
        return not {one, other} <= {"", "$", *_DOLLARS}
    return bool(one and other and one != other)


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or says so, as "--" and "n/a" do."""
    return math.isnan(number(text, "."))


def currencies(labels: Iterable[str]) -> set[str]:
    """The currency codes among the words of `labels`."""
    return {word for label in labels for word in re.findall(r"\w+", label) if is_currency(word)}


class Names:
    """Finds an asset under the spellings that brokers give it, or under one of its `aliases`."""

    def __init__(self, closes: Mapping[str, float], aliases: Mapping[str, str]) -> None:
        self.closes = closes
        self.assets = set(closes)
        self._aliases = {_key(spelling): name for spelling, name in aliases.items()}
        keys = Counter(map(_key, closes))
        self._keys = {_key(asset): asset for asset in closes if keys[_key(asset)] == 1}

    def alias(self, label: str) -> str | None:
        """The name that stands for `label`, which need not be an asset's."""
        hits = (self._aliases.get(_key(part)) for part in (label, *label.split(":")))
        return next(filter(None, hits), None)

    def find(self, label: str) -> str | None:
        return self.own(self.alias(label) or label)

    def own(self, label: str) -> str | None:
        """The asset that `label` is a spelling of, whatever alias it has."""
        if label in self.assets:
            return label
        if fold(label) == "cash":  # only its exact name is the asset, if one is called so
            return None
        hits = (self._keys.get(_key(part)) for part in (label, *label.split(":")))  # ARCA:SPY
        return next(filter(None, hits), None)


def _key(name: str) -> str:
    """A key that is the same for BRK.B, BRK/B and brk-b*."""
    return re.sub(r"[\s./-]+", "-", unicodedata.normalize("NFKC", name).casefold().strip("*. "))
