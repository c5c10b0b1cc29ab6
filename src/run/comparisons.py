"""Draws `comparisons.json` in the current folder: each trace from NEURON and from nmlcc, with the difference below."""

import json
import math
import textwrap
from pathlib import Path

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure

PANELS_PER_ROW = 3


def main() -> None:
    rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "text.parse_math": False, "font.size": 8})
    panels = json.loads(Path("comparisons.json").read_text(encoding="utf-8"))
    columns = min(len(panels), PANELS_PER_ROW)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(4.2 * columns, 3.1 * rows), layout="constrained")
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
    for number, (finding, data) in enumerate(panels):
        row, column = divmod(number, columns)
        upper = figure.add_subplot(grid[2 * row, column])
        lower = figure.add_subplot(grid[2 * row + 1, column], sharex=upper)
        neuron, nmlcc = (np.array(data[name], dtype=float) for name in ("neuron", "nmlcc"))
        times = np.arange(max(len(neuron), len(nmlcc))) * data["step"]
        both = min(len(neuron), len(nmlcc))
        upper.plot(times[: len(neuron)], neuron, color="0.7", linewidth=2.5, label="NEURON")
        upper.plot(times[: len(nmlcc)], nmlcc, color="C0", linewidth=0.8, label="nmlcc")
        title = textwrap.fill(f"{data['subject']}: {finding['text']}", 60)
        upper.set_title(title, fontsize=8, color="C3" if finding["verdict"] == "differs" else "black")
        upper.set_ylabel(data["label"])
        upper.tick_params(labelbottom=False)
        lower.plot(times[:both], nmlcc[:both] - neuron[:both], color="C3", linewidth=0.8)
        lower.set(xlabel="time (ms)", ylabel="difference")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig("comparisons.png", dpi=130, metadata={"Software": None})


if __name__ == "__main__":
    main()
