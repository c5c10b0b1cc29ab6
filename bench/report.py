"""The results, as a table and as a chart."""

from __future__ import annotations

import statistics
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Row:
    """One comparison. Its ratio is `theirs` over `ours`, so more is better."""

    work: str
    peer: str
    ours: list[float]
    theirs: list[float]
    unit: str = "s"
    over_cases: str = ""
    """With "mean" or "least", each value is of another case. Otherwise each is of another round."""

    @property
    def ratios(self) -> list[float]:
        return [theirs / ours for ours, theirs in zip(self.ours, self.theirs, strict=True)]

    def typical(self, values: list[float]) -> float:
        if self.over_cases == "least":
            return values[self.ratios.index(min(self.ratios))]
        return statistics.geometric_mean(values) if self.over_cases else statistics.median(values)

    @property
    def ratio(self) -> float:
        return self.typical(self.theirs) / self.typical(self.ours)


@dataclass
class Growth:
    """Time and memory at one size, and at ten times that."""

    what: str
    seconds: tuple[list[float], list[float]]
    megabytes: tuple[list[float], list[float]]


def comparisons(rows: list[Row]) -> str:
    lines = ["| Work | Peer | Ours | Peer's | Ratio | Its range |", "|---|---|---|---|---|---|"]
    for row in rows:
        values = [f"{_short(row.typical(side))} {row.unit}" for side in (row.ours, row.theirs)]
        spread = f"{_short(min(row.ratios))} to {_short(max(row.ratios))}"
        lines.append(f"| {' | '.join([row.work, row.peer, *values, f'**{_short(row.ratio)}**', spread])} |")
    return "\n".join(lines)


def growth(rows: list[Growth]) -> str:
    def change(sizes: tuple[list[float], list[float]], unit: str) -> str:
        small, large = map(statistics.median, sizes)
        return f"{_short(small)} to {_short(large)} {unit} | **{large / small:.1f}**"

    lines = ["| Ten times the | Time | Factor | Memory | Factor |", "|---|---|---|---|---|"]
    return "\n".join(lines + [f"| {r.what} | {change(r.seconds, 's')} | {change(r.megabytes, 'MB')} |" for r in rows])


def chart(rows: list[Row], path: Path) -> None:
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
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"
