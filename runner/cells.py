"""The cells of a sweep, from `--grid`, `--seeds`, `--strategies` and the `[sweep]` table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..common import InputError
from ..feeds.market import Inputs, Market
from ..sweeps.grid import Axes, Cell, in_words, points
from ..sweeps.result import Outcome, describe_point
from ..sweeps.work import Tape
from .backtest import backtest, check_financing, run_strategy
from .catalog import CATALOG, Entry
from .config import READ_SETTINGS, TEXTS, Config, parse_value
from .inputs import history_needs

MAX_CELLS = 5_000
DEFAULT = "default"  # as a value: the setting's default, which may be "off"
_SAME_FOR_ALL = (
    *(*READ_SETTINGS, "prices", "yahoo", "tickers", "assets", "currency", "universe"),
    *("cash_prices", "start", "end"),
)


def read_axes(config: Config, assignments: Sequence[str], seeds: int | None) -> Axes:
    """Each swept setting's values. Refuses a grid that is too large before building any of it."""
    table = {name.replace("-", "_"): values for name, values in config.sweep.items()}
    flags: dict[str, Any] = {}
    for name, values in map(_parse_axis, assignments):
        if name in flags:
            raise InputError(f"--grid names {name} twice. List all its values in one flag.")
        flags[name] = values
    if seeds is not None:
        flags["seeds"] = seeds
    if flags.keys() & {"seed", "seeds"}:  # two ways to say one thing, and the flag wins
        table = {name: values for name, values in table.items() if name not in ("seed", "seeds")}
    given = table | flags
    count = given.pop("seeds", None)
    axes: dict[str, Sequence[Any]] = {name: _checked(name, given[name]) for name in given}
    if count is not None:
        if "seed" in axes:
            raise InputError("Give either a number of seeds or a list of seed values, not both.")
        if type(count) is not int or not 1 <= count <= MAX_CELLS:
            raise InputError(
                f"seeds must be a whole number from 1 to {MAX_CELLS:,}, not {count!r}. "
                "For certain seeds, use --grid seed=3,7."
            )
        axes["seed"] = range(config.seed, config.seed + count)
    _check_size(config, axes)
    return axes


def _parse_axis(assignment: str) -> tuple[str, list[Any]]:
    name, _, text = (part.strip() for part in assignment.partition("="))
    name, words, depth = name.replace("-", "_"), [""], 0
    for character in text:  # a comma inside brackets belongs to one value
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            words.append("")
        else:
            words[-1] += character
    words = [word.strip() for word in words]
    if not name or not all(words) or depth:
        raise InputError(
            f"--grid takes NAME=VALUE,VALUE, such as risk_aversion=2,5,10, not {assignment!r}."
        )
    return name, [word if name in TEXTS else parse_value(word) for word in words]


def _checked(name: str, values: Any) -> list[Any]:
    if name in _SAME_FOR_ALL:
        raise InputError(f"{name} cannot be swept: all cells share their prices and their window.")
    if name == "threads":
        raise InputError("threads never changes a result, so there is nothing to sweep. Drop it.")
    if name in ("strategy", "strategies"):
        raise InputError("To sweep over strategies, list them with --strategies.")
    if "." in name or name in CATALOG:
        raise InputError(
            f"A grid takes the plain name of a setting, not {name!r}, and applies it to every "
            "strategy that has it. Write a table whole, such as bounds={SPX=[0,0.3]},default."
        )
    if not isinstance(values, list) or not values:
        raise InputError(f"In [sweep], {name} must be a list of values, not {values!r}.")
    return list({in_words(value): value for value in values}.values())


def _check_size(config: Config, axes: Axes) -> None:
    # Only the names: a fixed setting may be valid in every cell, yet not beside the defaults.
    replace(config, settings=dict.fromkeys([*config.settings, *axes])).choosing(())
    sizes = [map(len, _taken_by(config.entry(name), axes).values()) for name in config.strategies]
    if "seed" in axes and not any("seed" in config.entry(name).names for name in config.strategies):
        raise InputError("Only hmm and robust have a seed. Drop the seeds, or change --strategies.")
    size = sum(map(math.prod, sizes))
    if size > MAX_CELLS:
        raise InputError(
            f"The grid has {size:,} cells and the limit is {MAX_CELLS:,}. "
            "Sweep fewer settings, values or seeds."
        )
    if size < 2:
        raise InputError(
            "A sweep needs at least two cells. Give --seeds 32, --grid risk_aversion=2,5,10 or a "
            "[sweep] table in --config."
        )


def make_cells(config: Config, axes: Axes, market: Market) -> list[Cell]:
    cells = [
        make_cell(config, strategy, point, market)
        for strategy in config.strategies
        for point in points(_taken_by(config.entry(strategy), axes))
    ]
    return checked_cells(cells)


def checked_cells(cells: list[Cell]) -> list[Cell]:
    """A combination that cannot run is a failed cell. A value that never can is an error."""
    usable = {entry for cell in cells if not cell.refusal for entry in cell.point.items()}
    hopeless = [cell for cell in cells if not usable.issuperset(cell.point.items())]
    if hopeless:
        raise InputError(
            f"{hopeless[0].refusal} (In the cell {describe_point(hopeless[0].point)}.)"
        )
    return cells


def make_cell(config: Config, strategy: str, point: Mapping[str, Any], market: Market) -> Cell:
    place = {"strategy": strategy} if len(config.strategies) > 1 else {}
    place |= {name: in_words(value) for name, value in point.items()}
    own = {f"{strategy}.{name}": None if v == DEFAULT else v for name, v in point.items()}
    single = replace(config, strategies=(strategy,), settings={**config.settings, **own})
    try:
        values, history = single.resolved(strategy), history_needs(single, market)[strategy]
    except InputError as error:
        return Cell(strategy, place, refusal=str(error))
    if "threads" in values:  # the cells fill the cores
        values["threads"] = values["threads"] or 1
    entry = config.entry(strategy)
    code = entry.code.digest if entry.code else ""
    return Cell(strategy, place, values, history, None, entry.forecasts, entry, code)


def _taken_by(entry: Entry, axes: Axes) -> Axes:
    return {name: values for name, values in axes.items() if name in entry.names}


def financed(cell: Cell, inputs: Inputs) -> Cell:
    """`cell`, refused if it would borrow with no cash prices."""
    try:
        if not cell.refusal:
            check_financing(cell.entry, cell.values, inputs)
    except InputError as error:
        return replace(cell, refusal=str(error))
    return cell


def record(cell: Cell, inputs: Inputs) -> Tape:
    tape = Tape()
    with cell.entry.blamed():
        run_strategy(cell.entry, cell.values, inputs, strategy=tape.recorder(cell.entry.strategy))
    return tape


def run_cell(cell: Cell, inputs: Inputs, tape: Tape | None = None) -> Outcome:
    strategy = None if tape is None else tape.player(cell.entry.strategy)
    with cell.entry.blamed():
        result = backtest(cell.entry, cell.values, inputs, strategy=strategy)
    if len(result.returns) != len(inputs.days):
        raise InputError(" ".join(result.notes) or "The backtest did not cover the whole window.")
    return Outcome.of(result, inputs.cash_returns)
