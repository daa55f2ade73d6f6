"""What the `analyze` command writes and prints."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from ..evidence.regimes import analysis
from .folder import check_output_folder, json_text, publish
from .terminal import safe_text, text_table

FORMAT = 1
DATA = "analysis.json"
PAGE = "analysis.html"


def write_analysis(
    facts: Mapping[str, Any],
    paths: Mapping[str, pd.DataFrame],
    files_read: Iterable[Path],
    out: Path,
    *,
    html: bool,
) -> None:
    check_output_folder(out, "analyze")
    files = {DATA: json_text(facts)}
    if html:
        files[PAGE] = analysis_page(facts, paths, files_read)
    publish(out, files)


def analysis_page(
    facts: Mapping[str, Any], paths: Mapping[str, pd.DataFrame], files_read: Iterable[Path]
) -> str:
    from .pages.analysis import page  # Jinja is slow to import

    return page(facts, paths, files_read)


def print_analysis(facts: Mapping[str, Any], console: Console) -> None:
    label = "SIMULATED prices. " if facts["simulated"] else ""
    console.print()
    console.print(safe_text(label + analysis.headline(facts), "bold"))
    for name in facts["series"]:
        console.print()
        console.print(text_table(analysis.state_table(facts, name)))
        console.print()
        for text in analysis.findings(facts, name):
            console.print(safe_text(text))
        sitting_out = analysis.sitting_out_table(facts, name)
        if sitting_out is not None:
            console.print()
            console.print(text_table(sitting_out))
    console.print(safe_text(" ".join(analysis.caveats(facts)), "dim"))
