"""Draw regimes.png, the chart at the top of the README, from the prices in REGIMEBT_DATA."""

import os
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from regimebt.common.rungs import rung_names
from regimebt.evidence.regimes.letters import spells
from regimebt.feeds import read_prices
from regimebt.regimes import label_regimes
from regimebt.reports.pages.palette import INK, MUTED, ladder_colours

prices = read_prices(Path(os.environ["REGIMEBT_DATA"]) / "paper_universe.csv")
regime, index = label_regimes(prices, bull=False)["regime"]["2008":], prices["SPX"]["2008":]
names, runs = rung_names(), spells(regime)
colours = ladder_colours(names)

figure = Figure(figsize=(11, 3.6), dpi=130, layout="constrained")
axes = figure.subplots()
ends = runs["first"].shift(-1).fillna(runs["last"])
for letter, first, end in zip(runs["regime"], runs["first"], ends, strict=True):
    axes.axvspan(first, end, color=colours[letter], alpha=0.7, linewidth=0, antialiased=False)
axes.semilogy(index, color=INK, linewidth=1)
axes.set_yticks([1000, 2000, 4000, 6000], ["1,000", "2,000", "4,000", "6,000"])
axes.set_xlim(index.index[0], index.index[-1])
axes.minorticks_off()
axes.tick_params(colors=MUTED, length=0)
axes.spines[:].set_visible(False)
axes.set_title(
    "The S&P 500, shaded by the regime of five assets as it was known at each close",
    loc="left",
    color=INK,
)
key = [Patch(color=colours[x], alpha=0.7, linewidth=0, label=f"{x} {names[x]}") for x in names]
figure.legend(handles=key, loc="outside lower center", ncols=6, frameon=False, labelcolor=INK)

path = Path(__file__).with_name("regimes.png")
figure.savefig(path)
Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
