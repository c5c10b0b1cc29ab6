"""Networks whose synapses share most of their work: against Brian 2, and as they grow."""

import statistics
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from direct import brian_again
from measure import CORES, Bench, Fault, execute, in_turns
from networks import RATE_TOLERANCE
from report import Growth, Row
from scaling import growth_of

NETWORKS = ["depressing", "dense-rates", "nmda"]
"""The files of these lie in the shared folder `networks`, and `in_brian.py` there has Brian's versions."""
DRIVEN = """model Cell {{
    summed s: 1;
    r: 1 = tanh(v);
    d/dt g: 1 = -g / 5 ms;
    d/dt v: 1 = (1.05 - v + g + s) / 20 ms, init = random();
    spike when v > 1 {{ v = 0; }}
}}
synapse Wire {{ {members} }}
group cells[{cells}] = Cell();
connect cells -> cells with Wire(), {pattern}, weight = normal() / {fan_in};
record spikes of cells[0..100] to "network.spikes";
run 100 ms, method = euler;
"""
SYNAPSES = {
    "depressing synapses": "d/dt x: 1 = (1 - x) / 0.2 s, init = 1; on_pre { g_post += weight * x; x -= 0.3 * x; }",
    "saturating synapses": "d/dt x: 1 = -x / 50 ms; s_post: 1 = weight * x; on_pre { x += 0.5 * (1 - x); }",
    "graded synapses": "s_post: 1 = weight * (r_pre - r_post);",
}
SIZES = {
    "cells, from 5,000, with 100 {} each": [(5000, 100), (50_000, 100)],
    "{}, from a million, all to all": [(1000, 1000), (3162, 3162)],
}
"""The number of cells, and that of the synapses on each, in the smaller and in the larger network."""


def rows(bench: Bench, scratch: Path) -> list[Row]:
    if not (bench.shared / "networks").is_dir():
        raise Fault(f"there is no folder {bench.shared / 'networks'}")
    return [_row(bench, name, scratch / name) for name in NETWORKS]


def _row(bench: Bench, name: str, folder: Path) -> Row:
    """Times the simulation of one network here and in Brian, and raises `Fault` if their activities disagree."""

    def ours() -> float:
        return bench.run(bench.shared / f"networks/{name}.eqs", folder, folder, "--threads=1").simulation

    folder.mkdir()
    brian = execute([sys.executable, bench.shared / "networks/in_brian.py", name], folder, CORES)
    routes: dict[str, Callable[[], float]] = {"ours": ours, "brian": partial(brian_again, folder)}
    seconds = in_turns(routes, bench.rounds)
    activity, in_brian = _activity(folder), float(brian.output.split()[-1])
    print(f"the activity of {name} is {activity:.4g}, and in Brian {in_brian:.4g}", file=sys.stderr)
    if not abs(activity - in_brian) < RATE_TOLERANCE * in_brian:
        raise Fault(f"{name}: the activities differ")
    return Row(f"`{name}`, simulation", "Brian 2", seconds["ours"], seconds["brian"])


def _activity(folder: Path) -> float:
    """Returns the number of recorded spikes, or else the spread of the last recorded row."""
    if (folder / "ours.spikes").exists():
        return (folder / "ours.spikes").read_text().count("\n")
    return statistics.pstdev(float(word) for word in (folder / "ours.dat").read_text().split()[1:])


def growth(bench: Bench, scratch: Path) -> list[Growth]:
    """Measures how time and memory grow with the cells and with the connections, for each kind of synapse."""
    results = []
    for kind, members in SYNAPSES.items():
        for quantity, sizes in SIZES.items():
            routes = {}
            for name, (cells, fan_in) in zip(("small", "large"), sizes, strict=True):
                pattern = f"probability = {fan_in / cells:.12f}"
                file = scratch / f"{name}.eqs"
                file.write_text(DRIVEN.format(members=members, cells=cells, pattern=pattern, fan_in=fan_in))
                routes[name] = partial(bench.run, file, scratch, scratch)
            results.append(growth_of(bench, quantity.format(kind), routes))
    return results
