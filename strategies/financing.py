"""Interest on spare money, and the price of borrowed money and of shorts."""

from ..common import InputError
from ..portfolio.settings import MandateSettings


def require_cash_prices(mandate: MandateSettings, known: bool) -> None:
    if mandate.borrows and not known:
        raise InputError(
            f"invested={mandate.invested_text} borrows money, and without cash prices the loan "
            "would be free. Give --cash-prices (in a Cerebro, a feed named in cash_asset), or "
            "lower the highest sum in invested to 1."
        )
