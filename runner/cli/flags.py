"""The flags that commands share, and how a command is registered."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

if TYPE_CHECKING:
    from ..config import Config

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

JsonFlag = Annotated[bool, Option("--json", help="Print the JSON result, and nothing else.")]
HoldingsCashFlag = Annotated[
    float | None, Option(metavar="AMOUNT", help="Your cash, if the file has no row for it.")
]
HoldingsColumnsFlag = Annotated[
    str | None,
    Option(metavar="LIST", help="Its columns, as asset=Symbol,shares=Qty (or weight=, value=)."),
]
AliasFlag = Annotated[
    list[str] | None,
    Option(metavar="FILE_NAME=OURS", help="Tie a holding to an asset, or to cash; repeatable."),
]
IgnoreUnknownFlag = Annotated[
    bool, Option("--ignore-unknown", help="Leave out holdings that have no prices.")
]
TitleFlag = Annotated[str | None, Option(help="A title for the top of the page.")]
NoReportFlag = Annotated[bool, Option("--no-report", help="Write the data files alone.")]


def _print_version(asked: bool) -> None:
    if not asked:
        return
    from importlib import metadata

    try:
        print(f"regimebt {metadata.version('regime-bt')}")
    except metadata.PackageNotFoundError:  # run from a checkout, not installed
        import tomllib

        project = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
        print(f"regimebt {tomllib.loads(project)['project']['version']}")
    raise typer.Exit


def _config(
    prices: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="A price file or a folder of them; repeatable."),
    ] = None,
    yahoo: Annotated[bool, Option("--yahoo", help="Download the paper's five assets.")] = False,
    tickers: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="Download these instead, such as SPX=^GSPC,IEF,GLD."),
    ] = None,
    assets: Annotated[
        str | None, Option(help="Comma list of the columns to trade, in order. Default: all.")
    ] = None,
    currency: Annotated[
        str | None, Option(help="Convert all prices into this currency, such as EUR.")
    ] = None,
    fx: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Daily rates for --currency, in columns such as EURUSD. Name a price's own "
            "currency with --set currencies.SPX=USD.",
        ),
    ] = None,
    cash_prices: Annotated[
        Path | None, Option(help="A bill's yields or a cash fund's prices: the return on cash.")
    ] = None,
    start: Annotated[
        str | None,
        Option(help="First day whose return counts, YYYY-MM-DD. Default: the earliest possible."),
    ] = None,
    end: Annotated[str | None, Option(help="Last day whose return counts.")] = None,
    strategies: Annotated[
        str | None,
        Option(
            help="Comma list of hmm, knn, equal, spx, robust, control (the default six), "
            "knn_published, mix, parity, jump, trend, and FILE.py:name or module:name for your "
            "own forecaster or allocator."
        ),
    ] = None,
    seed: Annotated[int | None, Option(help="Seed of the models and the bootstrap (0).")] = None,
    commission_bps: Annotated[
        float | None, Option(help="Commission in basis points of traded value (5).")
    ] = None,
    fill: Annotated[str | None, Option(help="close (default), next-open or next-close.")] = None,
    assignments: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Any setting, such as max_weight=0.4 or hmm.risk_aversion=10; repeatable.",
        ),
    ] = None,
    config: Annotated[Path | None, Option(help="A TOML file of flags and settings.")] = None,
    version: Annotated[
        bool,
        Option("--version", callback=_print_version, is_eager=True, help="Print the version."),
    ] = False,
) -> "Config":
    from ..config import Config

    flags = {
        "prices": prices or None,
        "yahoo": yahoo or None,
        "tickers": tickers or None,
        "assets": assets,
        "currency": currency,
        "fx": fx,
        "cash_prices": cash_prices,
        "start": start,
        "end": end,
        "strategies": strategies,
        "seed": seed,
        "commission_bps": commission_bps,
        "fill": fill,
    }
    return Config.gather(config, assignments or [], flags)


def command(function: Callable[..., None], without: Sequence[str] = ()) -> Callable[..., None]:
    """Register a command that takes the common flags, gathered into its first argument."""
    common = {k: v for k, v in inspect.signature(_config).parameters.items() if k not in without}
    own = list(inspect.signature(function).parameters.values())[1:]
    flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in (*own, *common.values())]

    @functools.wraps(function)
    def with_config(**values: Any) -> None:
        function(_config(**{name: values.pop(name) for name in common}), **values)

    with_config.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    with_config.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return app.command()(with_config)
