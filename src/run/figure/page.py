"""Lays rows of panels and tables on a page of a journal's width. Lengths are in inches."""

import math
import string
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .subjects import Subject, shortened

WIDTH = 7.2
COLUMNS = 3
ROW_HEIGHT = 1.85
LEFT, RIGHT, TOP, BOTTOM = 0.56, 0.15, 0.36, 0.4
"""The margins of a panel, which hold its title, key, ticks and labels."""
LINE_HEIGHT = 0.135
LETTER_WIDTH = 0.056
"""The mean width of a letter of the usual size."""
HEADING_HEIGHT = 0.24
SHORT_TABLE = 5
"""A table with so many rows stays in one block."""
MISSING = "\N{EN DASH}"
STYLE: Any = {
    "font.size": 7,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "lines.linewidth": 0.9,
    "lines.markersize": 2.4,
    "legend.frameon": False,
    "legend.fontsize": 6,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 0.8,
    "legend.borderaxespad": 0.1,
    "legend.borderpad": 0.1,
    "svg.hashsalt": "",
    "svg.fonttype": "none",
    # Ids are text, even with dollar signs.
    "text.parse_math": False,
} | {
    f"{axis}tick.{name}": value
    for axis in "xy"
    for name, value in {"labelsize": 6, "major.size": 2.5, "major.width": 0.6, "minor.size": 1.5}.items()
}


@dataclass
class Panel:
    title: str
    draw: Callable[[Any], None]
    """It takes the axes."""


@dataclass
class Page:
    """Collects strips from the top down, and draws them once its height is known."""

    height: float = 0.08
    strips: list[Callable[[], None]] = field(default_factory=list)
    figure: Figure = field(default_factory=Figure)
    panels: int = 0

    def add_heading(self, text: str, colour: str = "black", size: float = 8) -> None:
        text = shortened(text, int(6.2 / size * WIDTH / LETTER_WIDTH))
        self._write(0.08, self.height + 0.17, text, color=colour, fontsize=size, weight="bold")
        self.height += HEADING_HEIGHT

    def add_note(self, text: str) -> None:
        self.height += LINE_HEIGHT
        self._write(0.08, self.height - 0.03, shortened(text, int(WIDTH / LETTER_WIDTH * 1.15)), color="0.35", size=6)

    def add_key(self, subjects: list[Subject]) -> None:
        """Names the colours of several subjects."""
        longest = max(len(subject.name) for subject in subjects)
        columns = max(2, min(len(subjects), int(WIDTH / ((longest + 9) * LETTER_WIDTH))))
        width = min(WIDTH / columns, (longest + 12) * LETTER_WIDTH)
        for index, subject in enumerate(subjects):
            left, down = 0.08 + index % columns * width, self.height + (1 + index // columns) * LINE_HEIGHT
            self._rule(left, left + 0.18, down - 0.035, color=subject.colour, linewidth=2)
            self._write(left + 0.24, down, shortened(subject.name, int(width / LETTER_WIDTH) - 8))
        self.height += math.ceil(len(subjects) / columns) * LINE_HEIGHT + 0.08

    def add_panels(self, panels: list[Panel], columns: int = COLUMNS, height: float = ROW_HEIGHT) -> None:
        """Shares the panels evenly among as few rows as possible."""
        for rows_left in range(math.ceil(len(panels) / columns), 0, -1):
            count = math.ceil(len(panels) / rows_left)
            width = WIDTH / max(count, 2)
            for column, panel in enumerate(panels[:count]):
                left = column * width
                letter = string.ascii_uppercase[self.panels % 26] * (1 + self.panels // 26)
                self._write(left + 0.08, self.height + 0.17, letter, fontsize=9, weight="bold")
                self._write(left + LEFT, self.height + 0.17, panel.title)
                box = (left + LEFT, self.height + TOP, width - LEFT - RIGHT, height - TOP - BOTTOM)
                self.strips.append(partial(self._draw_panel, panel, box))
                self.panels += 1
            panels = panels[count:]
            self.height += height

    def add_table(self, subjects: list[Subject], rows: list[tuple[str, list[str | None]]]) -> None:
        """Adds the rows that have any value, in blocks side by side if they fit."""
        rows = [(label, values) for label, values in rows if any(values)]
        if not rows:
            return
        label_width = max(len(label) for label, _ in rows) * LETTER_WIDTH
        has_names = len(subjects) > 1
        texts = [value or "" for _, values in rows for value in values]
        texts += [subject.name[:22] for subject in subjects if has_names]
        wanted = label_width + (max(map(len, texts)) + 2) * LETTER_WIDTH * len(subjects) + 0.25
        fitting = min(max(1, int(WIDTH / wanted)), COLUMNS)
        blocks = min(fitting, math.ceil(len(rows) / SHORT_TABLE))
        block_width = WIDTH / max(blocks, min(fitting, 2))
        length = math.ceil(len(rows) / blocks)
        width = (block_width - 0.2 - label_width) / len(subjects)
        top = self.height + 0.1
        bottom = top + (length + has_names) * LINE_HEIGHT + 0.06
        for block, first in enumerate(range(0, len(rows), length)):
            left = block * block_width + 0.08
            ends = [left + label_width + width * (1 + column) for column in range(len(subjects))]
            for down in (top, bottom):
                self._rule(left, ends[-1], down, color="0.2", linewidth=0.6)
            for subject, end in zip(subjects if has_names else [], ends, strict=False):
                name = shortened(subject.name, int(width / LETTER_WIDTH) - 1)
                self._write(end, top + LINE_HEIGHT, name, color=subject.colour, ha="right", weight="bold", size=6)
            for line, (label, values) in enumerate(rows[first : first + length], 1 + has_names):
                self._write(left, top + line * LINE_HEIGHT, label)
                for value, end in zip(values, ends, strict=True):
                    self._write(end, top + line * LINE_HEIGHT, value or MISSING, ha="right")
        self.height = bottom + 0.08

    def finish(self) -> Figure:
        self.height += 0.06
        self.figure.set_size_inches(WIDTH, self.height)
        for strip in self.strips:
            strip()
        return self.figure

    def _write(self, left: float, down: float, text: str, **style: Any) -> None:
        def write() -> None:
            self.figure.text(left / WIDTH, 1 - down / self.height, text, **style)

        self.strips.append(write)

    def _rule(self, left: float, right: float, down: float, **style: Any) -> None:
        def rule() -> None:
            self.figure.add_artist(Line2D([left / WIDTH, right / WIDTH], [1 - down / self.height] * 2, **style))

        self.strips.append(rule)

    def _draw_panel(self, panel: Panel, box: tuple[float, float, float, float]) -> None:
        left, down, width, height = box
        bottom = 1 - (down + height) / self.height
        axes = self.figure.add_axes((left / WIDTH, bottom, width / WIDTH, height / self.height))
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        panel.draw(axes)
