"""What each fallback means, for the readers of a page."""

from collections.abc import Iterable, Mapping
from typing import Any

# What happened, and what was done about it.
MEANINGS = {
    "starved_state": (
        "A state of the HMM had too few days to be fitted, as when it holds one crash. It kept "
        "its last parameters."
    ),
    "thin_state": (
        "A state of the HMM had under 10 days. It took the assets' means and risks from all "
        "history."
    ),
    "failed_fit": "A step in fitting the HMM broke down numerically. The last good model was kept.",
    "unconverged_fit": (
        "A fit of the HMM was still improving at max_iterations. It was used as it stood, and "
        "the next refit went on from there."
    ),
    "failed_solve": "No solver found the best weights that day. The last target was kept.",
    "limits_out_of_reach": (
        "The limits were further away than max_turnover allows in one trade. The weights moved "
        "toward them at that cap."
    ),
    "limit_breached": (
        "The holdings after a rebalance were outside a limit of the mandate. A note names the "
        "limit and the first such day."
    ),
    "loss_limit_out_of_reach": (
        "The floor of invested, or max_turnover, kept the forecast shortfall over loss_limit that "
        "day. The exposure was cut as far as they allow."
    ),
    "loss_limit_young_asset": (
        "The assets held shared under 63 days of returns. For loss_limit the missing ones were "
        "taken as zero, which understates the risk."
    ),
    "constant_price": "An asset's price stood still, so risk parity held none of it that day.",
    "skipped_day": "An asset had no close. The day was skipped, and the next return spans the gap.",
    "unfilled_order": (
        "An order was not complete by the next decision. The rest was cancelled and sized anew."
    ),
    "day_waiting_for_broker": (
        "The broker had not yet confirmed a cancellation, so no order was sent that day."
    ),
    "target_under_one_share": "A weight above 1% rounded to no share or lot, so none was held.",
    "target_under_min_order": (
        "A weight above 1% was worth less than min_order_value, so none was held."
    ),
    "order_below_minimum_fee": (
        "A fixed fee would have taken over 1% of an order, so the order was not sent."
    ),
    "too_few_members": (
        "The assets that existed could not fill the mandate within their caps. The caps held, "
        "and the rest stayed in cash."
    ),
    "tracking_error_out_of_reach": (
        "No weights within the limits met the cap on tracking error. Those closest to the policy "
        "were taken."
    ),
    "policy_asset_missing": (
        "An asset of the policy mix was not in the universe. The rest of the mix shared its weight."
    ),
    "young_asset": (
        "An asset had a shorter history than the others. For the forecasts only, its earlier days "
        "were estimated from the older assets."
    ),
    "delisted_asset": (
        "An asset's prices stopped for over 12 days. Any position was sold at its last close."
    ),
    "frozen_asset": (
        "An asset's prices stopped for over 12 days, and it could not be sold. The position "
        "stayed in the books at its last close."
    ),
    "day_without_signal": (
        "An untraded series, or cash, had not begun or had stopped. Its return was taken as zero."
    ),
    "too_young_to_time": (
        "An asset had too little history to be called bull or bear that day, so it was not timed."
    ),
    "no_weights": "Your allocator gave no weights for a rebalance, so the holdings were kept.",
    "weight_of_non_member": (
        "Your weights named an asset that was not in the universe that day, so none was held."
    ),
}
USERS_OWN = "The strategy's own code counted this."


def fallback_name(kind: str) -> str:
    return kind.replace("_", " ")


def explained_fallbacks(strategies: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """The name and meaning of each fallback that any of `strategies` took."""
    taken = [kind for figures in strategies for kind, n in figures["fallbacks"].items() if n]
    return {fallback_name(kind).capitalize(): MEANINGS.get(kind, USERS_OWN) for kind in taken}
