"""The results, as a table and as a chart."""

from __future__ import annotations

import statistics
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path


class Summary(Enum):
    """Says what a row's values are, and so which one stands for them all."""

    MEDIAN_OF_ROUNDS = auto()
    """Each value is of another round of the same work, and their median counts."""
    MEAN_OF_CASES = auto()
    """Each value is of another case, and their geometric mean counts."""
    WORST_CASE = auto()
    """Each value is of another case, and the case with the least ratio counts."""


@dataclass
class Row:
    """One comparison. Its ratio is `theirs` over `ours`, so more is better."""

    work: str
    peer: str
    ours: list[float]
    theirs: list[float]
    unit: str = "s"
    summary: Summary = Summary.MEDIAN_OF_ROUNDS

    @property
    def ratios(self) -> list[float]:
        return [theirs / ours for ours, theirs in zip(self.ours, self.theirs, strict=True)]

    def typical(self, values: list[float]) -> float:
        """Returns the value that stands for one side of the comparison, which is `ours` or `theirs`."""
        if self.summary is Summary.WORST_CASE:
            return values[self.ratios.index(min(self.ratios))]
        if self.summary is Summary.MEAN_OF_CASES:
            return statistics.geometric_mean(values)
        return statistics.median(values)

    @property
    def ratio(self) -> float:
        return self.typical(self.theirs) / self.typical(self.ours)


@dataclass
class Growth:
    """The time and the memory of each round, first at one size and then at ten times that."""

    quantity: str
    """What the larger model has ten times as much of."""
    seconds: tuple[list[float], list[float]]
    megabytes: tuple[list[float], list[float]]


def comparisons(rows: list[Row]) -> str:
    """Returns the comparisons as a Markdown table."""
    lines = ["| Work | Peer | Ours | Peer's | Ratio | Its range |", "|---|---|---|---|---|---|"]
    for row in rows:
        values = [f"{_short(row.typical(side))} {row.unit}" for side in (row.ours, row.theirs)]
        spread = f"{_short(min(row.ratios))} to {_short(max(row.ratios))}"
        lines.append(f"| {' | '.join([row.work, row.peer, *values, f'**{_short(row.ratio)}**', spread])} |")
    return "\n".join(lines)


def growth(rows: list[Growth]) -> str:
    """Returns a Markdown table of the factors by which time and memory grow."""

    def change(sizes: tuple[list[float], list[float]], unit: str) -> str:
        small, large = map(statistics.median, sizes)
        return f"{_short(small)} to {_short(large)} {unit} | **{large / small:.1f}**"

    lines = ["| Ten times the | Time | Factor | Memory | Factor |", "|---|---|---|---|---|"]
    for row in rows:
        lines.append(f"| {row.quantity} | {change(row.seconds, 's')} | {change(row.megabytes, 'MB')} |")
    return "\n".join(lines)


def chart(rows: list[Row], path: Path) -> None:
    """Draws a bar for the ratio of each comparison of times, and writes the picture to `path`."""
    from matplotlib.figure import Figure

    rows = [row for row in reversed(rows) if row.unit == "s"]
    figure = Figure(figsize=(10, 1 + 0.45 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for height, row in enumerate(rows):
        axes.barh(height, row.ratio - 1, left=1, height=0.6, color="#3f7fb8")
        axes.annotate(_short(row.ratio), (1, height), (1.01, height), ("axes fraction", "data"), va="center")
    labels = [f"{row.work}\nagainst {row.peer}".replace("`", "") for row in rows]
    axes.set_yticks(range(len(rows)), labels, fontsize=8)
    axes.set(xscale="log", xlabel="the peer's time over ours")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _short(value: float) -> str:
    """Prints a number with three significant digits, or from 100 on as a whole number."""
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"
