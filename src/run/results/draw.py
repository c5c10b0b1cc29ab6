"""Usage: draw.py FORMAT. Draws the results in the current folder, which `arrays.rs` wrote, with the driver's `plot.py`.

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

(results,), values = json.loads(Path("results.json").read_text(encoding="utf-8")), np.fromfile("values", "<f8")
has_figures = any(table["is_figure"] for table in results["tables"])
pictures: dict[str, plot.TracePlot | plot.RasterPlot] = {}
for table in results["tables"]:
    if table["traces"] and table["is_figure"] == has_figures:
        pictures[table["name"]] = lines = plot.TracePlot(table["title"], table["traces"], 0)
        places = [results["time"], *(trace["values"] for trace in table["traces"])]
        lines.add(np.column_stack([values[start:end] for start, end in places]), 0)
for file in results["events"]:
    if file["sources"]:
        pictures[file["name"]] = raster = plot.RasterPlot(file["name"], file["sources"], results["duration"])
        raster.add(*values[slice(*file["values"])].reshape(-1, 2).T)
for number, picture in enumerate(pictures.values()):
    Path(f"picture-{number}").write_bytes(picture.draw(sys.argv[1]))
print(json.dumps(list(pictures)))
