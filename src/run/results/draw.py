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
pictures: dict[str, plot.TracePlot | plot.DistancePlot | plot.SpikePlot] = {}
for run in runs.values():
    has_figures = any(table["is_figure"] for table in run["tables"])
    for table in run["tables"]:
        fields = table["traces"]
        is_added = table["is_requested"] or table["name"].endswith(".clamp.dat")
        if fields["paths"] and (table["is_figure"] == has_figures or is_added):
            units = [unit for unit, count in fields["units"] for _ in range(count)]
            traces = [
                {"path": path, "unit": unit, "style": fields["styles"].get(str(index), {})}
                for index, (path, unit) in enumerate(zip(fields["paths"], units, strict=True))
            ]
            pictures[table["name"]] = lines = plot.TracePlot(table["title"], traces, 0)
            time = values[slice(*table["time"])]
            columns = values[fields["start"] :][: len(traces) * fields["room"]].reshape(len(traces), fields["room"])
            lines.add(np.column_stack([time, columns[:, : len(time)].T]))
            placed = [trace | {"place": fields["places"].get(str(index))} for index, trace in enumerate(traces)]
            by_distance = plot.DistancePlot(table["title"], placed, columns[:, : len(time)])
            if table["is_requested"] and by_distance.variables and len(time):
                pictures[f"{table['name']}.distance"] = by_distance
    for file in run["events"]:
        if file["sources"]:
            name, rate_bin = file["name"], run["duration"] if file["is_rate"] else None
            pictures[name] = raster = plot.SpikePlot(name, len(file["sources"]), run["duration"], rate_bin)
            raster.add(*values[slice(*file["values"])].reshape(-1, 2).T)
            raster.set_rates(*values[slice(*file["rates"])].reshape(-1, 2).T)
for number, picture in enumerate(pictures.values()):
    Path(f"picture-{number}").write_bytes(picture.draw(sys.argv[1]))
print(json.dumps(list(pictures)))
