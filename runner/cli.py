"""Commands and flags. Everything heavy is imported inside a command, so `--help` is instant."""

import functools
import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ..common import InputError
from ..common.files import printable
from ..common.workers import collect_seldom

if TYPE_CHECKING:
    from .config import Config

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

JsonFlag = Annotated[bool, Option("--json", help="Print the JSON result, and nothing else.")]
HoldingsCashFlag = Annotated[
    float | None, Option(metavar="AMOUNT", help="Your cash, if the file has no row for it.")
]
HoldingsColumnsFlag = Annotated[
    str | None,
    Option(metavar="LIST", help="The file's columns, such as asset=Symbol,shares=Qty."),
]
AliasFlag = Annotated[
    list[str] | None,
    Option(metavar="FILE_NAME=OURS", help="Tie an ISIN or a symbol to an asset; repeatable."),
]
IgnoreUnknownFlag = Annotated[
    bool, Option("--ignore-unknown", help="Leave out holdings that have no prices.")
]
NoReportFlag = Annotated[bool, Option("--no-report", help="Write the data files alone.")]


def _print_version(asked: bool) -> None:
    if not asked:
        return
    from importlib import metadata

    try:
        print(f"regimebt {metadata.version('regime-bt')}")
    except metadata.PackageNotFoundError:  # run from a checkout, not installed
        import tomllib

        project = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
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
        str | None, Option(help="Convert Yahoo's prices into this currency, such as USD.")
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
            help="Comma list of hmm, knn, equal, spx, robust, control (the default six), mix, "
            "parity, jump, trend, and FILE.py:name or module:name for your own forecaster or "
            "allocator."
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
    from .config import Config

    flags = {
        "prices": prices or None,
        "yahoo": yahoo or None,
        "tickers": tickers or None,
        "assets": assets,
        "currency": currency,
        "cash_prices": cash_prices,
        "start": start,
        "end": end,
        "strategies": strategies,
        "seed": seed,
        "commission_bps": commission_bps,
        "fill": fill,
    }
    return Config.gather(config, assignments or [], flags)


def _command(function: Callable[..., None], without: Sequence[str] = ()) -> Callable[..., None]:
    """Register a command that takes the common flags, gathered into its first argument."""
    common = {k: v for k, v in inspect.signature(_config).parameters.items() if k not in without}
    own = list(inspect.signature(function).parameters.values())[1:]
    flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in (*own, *common.values())]

    @functools.wraps(function)
    def command(**values: Any) -> None:
        function(_config(**{name: values.pop(name) for name in common}), **values)

    command.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return app.command()(command)


@_command
def run(
    config: "Config",
    out: Annotated[Path, Option(help="Folder for the results.")] = Path("results"),
    jobs: Annotated[int | None, Option(help="Processes on this machine (one a core).")] = None,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The strategy to measure the others against.")
    ] = None,
    no_report: NoReportFlag = False,
) -> None:
    """Backtest strategies and write their report; the default command.

    With no prices named, it runs on a simulated market. The other commands are `regimes` (which
    regime the market is in), `risk` (what you could lose), `analyze` (your own returns by regime),
    `orders` (what to trade today) and `sweep` (many settings or seeds). Each has its own --help.
    """
    from .commands.run import run_command

    run_command(config, out, html=not no_report, jobs=jobs, baseline=baseline)


@functools.partial(_command, without=("strategies", "commission_bps", "fill"))
def regimes(
    config: "Config",
    out: Annotated[Path, Option(help="Folder for regimes.csv and the page.")] = Path("regime"),
    no_report: NoReportFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print which regime the market is in, and what followed it in the past. No backtest."""
    from .commands.regimes import regimes_command

    regimes_command(config, out, html=not no_report, json_only=json)


@_command
def orders(
    config: "Config",
    holdings: Annotated[Path, Option(help="Your broker's positions, or columns asset,shares.")],
    holdings_cash: HoldingsCashFlag = None,
    holdings_columns: HoldingsColumnsFlag = None,
    alias: AliasFlag = None,
    out: Annotated[Path, Option(help="Folder for orders.json and orders.csv.")] = Path("orders"),
    allow_stale: Annotated[
        bool, Option("--allow-stale", help="Accept prices that are days old.")
    ] = False,
    ignore_unknown: IgnoreUnknownFlag = False,
    allow_simulated: Annotated[
        bool, Option("--allow-simulated", help="Accept the simulated market.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Print today's orders for your holdings. Nothing is sent to a broker."""
    from .account import HoldingsFile
    from .commands.orders import Waivers, orders_command

    config = config.naming(holdings_columns, alias)
    file = HoldingsFile(holdings, holdings_cash, ignore_unknown)
    orders_command(config, file, out, Waivers(allow_stale, allow_simulated), json_only=json)


@functools.partial(
    _command, without=("strategies", "commission_bps", "fill", "seed", "cash_prices")
)
def risk(
    config: "Config",
    weights: Annotated[
        str | None, Option(metavar="LIST", help="Fractions of equity, such as SPX=0.6,BOND=0.4.")
    ] = None,
    holdings: Annotated[Path | None, Option(help="Or your broker's positions.")] = None,
    holdings_cash: HoldingsCashFlag = None,
    holdings_columns: HoldingsColumnsFlag = None,
    alias: AliasFlag = None,
    ignore_unknown: IgnoreUnknownFlag = False,
    level: Annotated[float, Option(help="Confidence of the loss forecasts.")] = 0.975,
    horizons: Annotated[str, Option(metavar="LIST", help="Trading days ahead.")] = "1,21",
    out: Annotated[Path, Option(help="Folder for risk.csv and the page.")] = Path("my-risk"),
    no_report: NoReportFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print what your portfolio could lose, why, and whether to believe it."""
    from ..risk.settings import RiskSettings
    from .account import HoldingsFile
    from .commands.risk import risk_command
    from .parsing import as_names, parse_value

    config = config.naming(holdings_columns, alias)
    file = None if holdings is None else HoldingsFile(holdings, holdings_cash, ignore_unknown)
    days = [parse_value(text) for text in as_names(horizons)]
    settings = RiskSettings(level=level, horizons=days)
    risk_command(config, weights, file, settings, out, html=not no_report, json_only=json)


@functools.partial(_command, without=("strategies", "fill"))
def analyze(
    config: "Config",
    returns: Annotated[Path, Option(help="Your daily returns or NAV: one series or several.")],
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The series to compare the others with.")
    ] = None,
    returns_are: Annotated[
        str | None, Option(help="nav, fractions or percent. Default: told from the values.")
    ] = None,
    returns_column: Annotated[
        str | None, Option(metavar="NAME", help="The one column to read.")
    ] = None,
    out: Annotated[Path, Option(help="Folder for the results.")] = Path("analysis"),
    no_report: NoReportFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print how your own returns fare in each of the market's regimes, and whether that is luck."""
    from .commands.analyze import analyze_command

    analyze_command(
        config,
        returns,
        out,
        returns_are=returns_are,
        column=returns_column,
        baseline=baseline,
        html=not no_report,
        json_only=json,
    )


@_command
def sweep(
    config: "Config",
    grid: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Values to try, such as risk_aversion=2,5,10; repeatable."),
    ] = None,
    seeds: Annotated[int | None, Option(help="Try this many seeds, from --seed up.")] = None,
    jobs: Annotated[int | None, Option(help="Processes on this machine (one a core).")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    out: Annotated[Path, Option(help="Folder for the results and stored cells.")] = Path("sweep"),
    no_report: NoReportFlag = False,
) -> None:
    """Backtest a grid of settings and seeds, and test whether its best cell is more than luck.

    The default strategy is hmm. After an interruption, the same command runs only what is missing.
    """
    from .commands.sweep import sweep_command

    sweep_command(
        config,
        out,
        grid=grid or (),
        seeds=seeds,
        jobs=jobs,
        scheduler=scheduler,
        html=not no_report,
    )


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 on success, 2 for bad input and 1 for anything else."""
    if arguments is None:  # the process is ours
        collect_seldom()
        # Arrow's own allocator reserves 1 GiB of addresses, which a memory cap counts.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        # Our matrices are too small for BLAS threads, which spin while they wait for work.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0].startswith("-"):
        words.insert(0, "run")
    if isinstance(sys.stdout, io.TextIOWrapper):  # an asset's name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain("Warning", message)
            app(words)
    except (InputError, OSError) as error:
        _complain("Error", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        _complain("Error", "Out of memory. Use fewer --assets or --jobs, or a shorter history.")
        sys.exit(1)


def _complain(level: str, message: object) -> None:
    print(f"{level}: {printable(str(message))}", file=sys.stderr)
