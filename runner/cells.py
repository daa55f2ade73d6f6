"""The cells of a sweep, from `--grid`, `--seeds`, `--strategies` and the `[sweep]` table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..common import InputError
from ..common.catalog import CHOICES
from ..common.errors import unknown
from ..feeds.market import Inputs, Market
from ..sweeps.grid import Axes, Cell, in_words, points
from ..sweeps.result import describe_point
from .config import READ_SETTINGS, Config, is_argument
from .jobs import StrategyChoice
from .parsing import TEXTS, parse_value, scoped
from .plan import check_job

MAX_CELLS = 5_000
DEFAULT = "default"  # as a value: the setting's default, which may be "off"
_SAME_FOR_ALL = (
    *(*READ_SETTINGS, "prices", "yahoo", "tickers", "assets", "currency", "universe"),
    *("cash_prices", "start", "end"),
)


def read_axes(config: Config, assignments: Sequence[str], seeds: int | None) -> Axes:
    """Each swept setting's values. Refuses a grid that is too large before building any of it."""
    table = {name.replace("-", "_"): values for name, values in scoped(config.sweep, config.own)}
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
    for name in given:
        _check_name(name, config)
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
    name = name.replace("-", "_")
    words = [""]
    depth = 0  # a comma inside brackets belongs to one value
    for character in text:
        if character in "[{":
            depth += 1
        elif character in "]}":
            depth -= 1
        if character == "," and not depth:
            words.append("")
        else:
            words[-1] += character
    words = [word.strip() for word in words]
    if not name or not all(words) or depth:
        raise InputError(
            f"--grid takes NAME=VALUE,VALUE, such as risk_aversion=2,5,10, not {assignment!r}."
        )
    if name in TEXTS:
        return name, words
    return name, [parse_value(word) for word in words]


def _check_name(name: str, config: Config) -> None:
    if is_argument(name, config.own):
        return
    strategy, _, argument = name.rpartition(".")
    if strategy in config.own:
        _check_argument(config.own[strategy], argument)
    if name in _SAME_FOR_ALL:
        raise InputError(f"{name} cannot be swept: all cells share their prices and their window.")
    if name == "threads":
        raise InputError("threads never changes a result, so there is nothing to sweep. Drop it.")
    if name in ("strategy", "strategies"):
        raise InputError("To sweep over strategies, list them with --strategies.")
    if "." in name or name in CHOICES:
        raise InputError(
            f"A grid takes the plain name of a setting, not {name!r}, and applies it to every "
            "strategy that has it. Write a table whole, such as bounds={SPX=[0,0.3]},default."
        )


def _check_argument(choice: StrategyChoice, name: str) -> None:
    """Refuse a name that `choice` does not take as an argument, unless it is plainly a setting."""
    if name not in choice.setting_names:
        if not choice.argument_names:
            raise InputError(f"{choice.name} takes no arguments. Drop {choice.name}.{name}.")
        raise unknown(f"argument of {choice.name}", name, choice.argument_names)
    if name in choice.argument_names:
        raise InputError(
            f"{name} is both our setting and an argument of {choice.name}. For ours, write it "
            f"without {choice.name!r}; for yours, rename the argument."
        )


def _checked(name: str, values: Any) -> list[Any]:
    if not isinstance(values, list) or not values:
        raise InputError(f"In [sweep], {name} must be a list of values, not {values!r}.")
    return list({in_words(value): value for value in values}.values())


def _check_size(config: Config, axes: Axes) -> None:
    # Only the names: a fixed setting may be valid in every cell, yet not beside the defaults.
    names = [name for name in (*config.settings, *axes) if not is_argument(name, config.own)]
    replace(config, settings=dict.fromkeys(names)).choosing(())
    taken = [_taken_by(config.choice(name), axes) for name in config.strategies]
    if "seed" in axes and not any("seed" in own for own in taken):
        raise InputError("Only hmm and robust have a seed. Drop the seeds, or change --strategies.")
    size = sum(math.prod(map(len, own.values())) for own in taken)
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
        for point in points(_taken_by(config.choice(strategy), axes))
    ]
    return checked_cells(cells)


def checked_cells(cells: list[Cell]) -> list[Cell]:
    """A combination that cannot run is a failed cell. A value that never can is an error."""
    usable = {choice for cell in cells if not cell.refusal for choice in cell.point.items()}
    hopeless = [cell for cell in cells if not usable.issuperset(cell.point.items())]
    if hopeless:
        raise InputError(
            f"{hopeless[0].refusal} (In the cell {describe_point(hopeless[0].point)}.)"
        )
    return cells


def make_cell(config: Config, strategy: str, point: Mapping[str, Any], market: Market) -> Cell:
    place = {"strategy": strategy} if len(config.strategies) > 1 else {}
    place |= {name: in_words(value) for name, value in point.items()}
    try:
        job = _at_point(config, strategy, point).job(strategy)
        if "threads" in job.values:  # the cells already fill the cores
            job = replace(job, values={**job.values, "threads": job.values["threads"] or 1})
        history = job.history_needed(market)
    except InputError as error:
        return Cell(strategy, place, refusal=str(error))
    return Cell(
        strategy,
        place,
        job.values,
        history,
        forecasts=job.resolved.forecasts,
        job=job,
        code=job.choice.code.digest if job.choice.code else "",
    )


def _at_point(config: Config, strategy: str, point: Mapping[str, Any]) -> Config:
    """`config`, with the values of `point` in place of the strategy's fixed ones."""
    settings = dict(config.settings)
    own = dict(config.own)
    for name, value in point.items():
        argument = name.rpartition(".")[2]
        if not is_argument(name, own):
            settings[f"{strategy}.{name}"] = None if value == DEFAULT else value
        elif value == DEFAULT:
            own[strategy] = own[strategy].without_argument(argument)
        else:
            own[strategy] = own[strategy].with_argument(argument, value)
    return replace(config, settings=settings, own=own)


def _taken_by(choice: StrategyChoice, axes: Axes) -> Axes:
    """The axes that are its settings or its arguments."""
    settings = choice.setting_names
    return {
        name: values
        for name, values in axes.items()
        if name in settings or name.startswith(f"{choice.name}.")
    }


def checked_on(cell: Cell, inputs: Inputs) -> Cell:
    """`cell`, with its refusal if `run` would refuse the same settings on this window."""
    if cell.refusal:
        return cell
    try:
        check_job(cell.job, inputs)
    except InputError as error:
        return replace(cell, refusal=str(error))
    return cell
