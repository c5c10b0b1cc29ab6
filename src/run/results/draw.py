"""Usage: draw.py FORMAT. Draws the results in the current folder, which `store.rs` wrote, with the driver's `plot.py`.

It prints the name of each picture, as a JSON list. The picture itself is in the file `picture-<its place in the list>`.
"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from nmlcc.driver import plot
else:
    import plot

runs = json.loads(Path("results.json").read_text(encoding="utf-8"))
values = np.fromfile("values", "<f8")
pictures: dict[str, plot.TracePlot | plot.SpikePlot] = {}
for run in runs.values():
    has_figures = any(table["is_figure"] for table in run["tables"])
    for table in run["tables"]:
        if table["traces"] and (table["is_figure"] == has_figures or table["is_requested"]):
            pictures[table["name"]] = lines = plot.TracePlot(table["title"], table["traces"], 0)
            places = [table["time"], *(trace["values"] for trace in table["traces"])]
            lines.add(np.column_stack([values[start:end] for start, end in places]))
    for file in run["events"]:
        if file["sources"]:
            name, rate_bin = file["name"], run["duration"] if file["is_rate"] else None
            pictures[name] = raster = plot.SpikePlot(name, len(file["sources"]), run["duration"], rate_bin)
            raster.add(*values[slice(*file["values"])].reshape(-1, 2).T)
            raster.set_rates(*values[slice(*file["rates"])].reshape(-1, 2).T)
for number, picture in enumerate(pictures.values()):
    Path(f"picture-{number}").write_bytes(picture.draw(sys.argv[1]))
print(json.dumps(list(pictures)))
