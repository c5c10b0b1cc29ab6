"""The direct engine: against Brian 2, against Arbor, on two threads, and as a network grows."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import models
from measure import CORES, HERE, MIXED, Bench, Fault, Run, execute, in_turns
from networks import CELLS, CONNECTIONS, DURATION, compare_rates
from report import Growth, Row
from scaling import growth_of

NETWORKS = {
    "IaF network, delays of 1 ms": ("iaf", (1, 1)),
    "IaF network, no delays": ("iaf", (0, 0)),
    "HH network": ("hh", (1, 1)),
    "Izhikevich network, delays of 1 to 20 ms": ("izhikevich", (1, 20)),
}
"""The kind of cell of each network, and the range of its delays in ms."""
ROUNDS_OF_SHORT_RUNS = 3
"""Runs of a tenth of a second vary most, and so get so with_more_rounds times the rounds."""
PLASTIC_CELLS, PLASTIC_SECONDS = 100, 2
PLASTIC = """// 100,000 synapses with the rule of Song, Miller and Abbott (2000).
// They are weak, and the cells rest above their threshold, so that the rate hardly depends on the random inputs.
model Leaky {
    d/dt v: volt = (-53.5 mV - v + 100 Mohm * input) / 10 ms, init = -60 mV;
    spike when v > -54 mV { v = -60 mV; }
}
synapse Plastic {
    state w: 1, init = 0.5;
    d/dt g: siemens = -g / 5 ms;
    d/dt pre_trace: 1 = -pre_trace / 20 ms;
    d/dt post_trace: 1 = -post_trace / 20 ms;
    i: ampere = -g * v;
    on_pre { g += w * 0.002 nS; pre_trace += 0.01; w = clip(w - post_trace, 0, 1); }
    on_post { post_trace += 0.0105; w = clip(w + pre_trace, 0, 1); }
}
group inputs[1000] = Poisson(rate = 15 Hz);
group cells[100] = Leaky();
connect inputs -> cells with Plastic(), probability = 1, delay = 0 ms;
record spikes of cells to "network.spikes";
run 2 s, step = 0.1 ms;
"""
LARGE = """// Vogels and Abbott's network with current synapses, whose rate hardly changes with its size.
model Leaky {{
    d/dt v: volt = (-49 mV - v + 100 Mohm * input) / 20 ms, init = -60 mV + 10 mV * random(), unless refractory;
    spike when v > -50 mV, refractory = 5 ms {{ v = -60 mV; }}
}}
synapse Current {{
    param tau = 5 ms;
    d/dt i: ampere = -i / tau;
    on_pre {{ i += weight * 1 pA; }}
}}
group cells[{cells}] = Leaky();
connect cells[0..{border}] -> cells with Current(), probability = {share:.12f}, weight = {up};
connect cells[{border}..{cells}] -> cells with Current(tau = 10 ms), probability = {share:.12f}, weight = {down};
record spikes of cells[0..1000] to "network.spikes";
run {duration} ms, step = 0.1 ms;
"""
ONE_CELL = """<Lems><Include file="Cells.xml"/><Include file="Networks.xml"/><Include file="Simulation.xml"/>{cell}
<pulseGenerator id="step" delay="20ms" duration="400ms" amplitude="0.1nA"/>
<network id="net"><population id="pop" component="neuron" size="1"/>
<explicitInput target="pop[0]" input="step"/></network>
<Simulation id="sim" length="500ms" step="0.025ms" target="net">{trace}</Simulation></Lems>
"""
SIZES: dict[str, tuple[dict[str, int], str]] = {
    "cells, from 10,000, with 100 connections each": ({"cells": 10_000, "fan_in": 100, "duration": 1000}, "cells"),
    "connections, from 10 million, on 100,000 cells": ({"cells": 100_000, "fan_in": 100, "duration": 100}, "fan_in"),
    "simulated time, from 1 s, with 10,000 cells": ({"cells": 10_000, "fan_in": 100, "duration": 1000}, "duration"),
}
"""The arguments of `_large` for each smaller network, and the one that is ten times as large in the larger."""


def rows(bench: Bench, scratch: Path) -> list[Row]:
    """Compares the direct engine with Brian on each network, and with Arbor on one cell."""
    results = []
    for number, (name, (kind, delays)) in enumerate(NETWORKS.items()):
        lems = models.write(scratch / str(number), kind, CELLS, CONNECTIONS, DURATION, delays=delays)
        brian = [str(HERE / "peers/brian_network.py"), kind, str(DURATION)]
        # At this step, the references' method diverges on the HH cells.
        flags: dict[str, tuple[str, ...]] = {} if kind == "hh" else {name: ()}
        flags[f"{name}, `--method mixed`"] = MIXED
        rounds = bench.rounds * (1 if kind == "hh" else ROUNDS_OF_SHORT_RUNS)
        results += against_brian(replace(bench, rounds=rounds), lems, brian, flags, CELLS * DURATION / 1000)
    plastic = _written(scratch / "plastic", "plastic.eqs", PLASTIC)
    brian = [str(HERE / "peers/brian_stdp.py")]
    with_more_rounds = replace(bench, rounds=bench.rounds * ROUNDS_OF_SHORT_RUNS)
    results += against_brian(
        with_more_rounds, plastic, brian, {"100,000 STDP synapses": ()}, PLASTIC_CELLS * PLASTIC_SECONDS
    )
    return [*results, _one_cell(bench, scratch / "one")]


def _written(folder: Path, name: str, text: str) -> Path:
    """Writes a file into a new folder, and returns its path."""
    folder.mkdir(parents=True)
    (folder / name).write_text(text)
    return folder / name


def against_brian(
    bench: Bench, model: Path, brian: list[str], flags: dict[str, tuple[str, ...]], cell_seconds: float
) -> list[Row]:
    """Times the simulation of a model against Brian's, and checks that their rates agree.

    `brian` is the script of the same model, with its arguments. `flags` gives the name of each row, and the flags of
    nmlcc for it. `cell_seconds` is the number of recorded cells times the duration.
    """

    def ours(name: str) -> float:
        return bench.run(model, model.parent, model.parent, "--engine=direct", *flags[name]).simulation

    execute([sys.executable, *brian], model.parent, CORES)
    routes: dict[str, Callable[[], float]] = {"brian": partial(brian_again, model.parent)}
    seconds = in_turns(routes | {name: partial(ours, name) for name in flags}, bench.rounds)
    for name in flags:
        ours(name)
        compare_rates(name, model.parent, cell_seconds)
    return [Row(f"{name}, simulation", "Brian 2", seconds[name], seconds["brian"]) for name in flags]


def brian_again(folder: Path) -> float:
    """Runs the program that a script of peers/ has built, and returns the seconds of its simulation."""
    execute(["./main"], folder / "brian")
    return float((folder / "brian/results/last_run_info.txt").read_text().split()[0])


def _one_cell(bench: Bench, folder: Path) -> Row:
    """Compares a whole run of one point cell on the two engines, with nothing cached."""
    lems = _written(folder, "LEMS.xml", ONE_CELL.format(cell=models.CELLS["izhikevich"], trace=models.TRACE))
    routes = {
        engine: partial(bench.run, lems, folder, None, f"--engine={engine}", cores=CORES)
        for engine in ("direct", "arbor")
    }
    ours, theirs = ([run.seconds for run in runs] for runs in in_turns(routes, bench.rounds).values())
    return Row("One point cell, files to results", "`--engine arbor`", ours, theirs)


def _large(folder: Path, cells: int, fan_in: int, duration: int) -> Path:
    """Writes Vogels and Abbott's network for `duration` ms, and returns its path.

    Each cell gets `fan_in` connections on average, whose weights shrink as their number grows.
    """
    weights = {"up": 16.2 * 80 / fan_in, "down": -90 * 80 / fan_in}
    text = LARGE.format(cells=cells, border=cells * 4 // 5, share=fan_in / cells, duration=duration, **weights)
    return _written(folder, "large.eqs", text)


def thread_rows(bench: Bench, scratch: Path) -> list[Row]:
    """Compares two threads with one on a large network. They must give the same spikes."""
    model = _large(scratch / "large", 100_000, 80, 1000)
    spikes: set[str] = set()

    def run(threads: int) -> Run:
        result = bench.run(model, model.parent, scratch, f"--threads={threads}", cores=CORES[-threads:])
        spikes.add(model.with_name("network.spikes").read_text())
        return result

    runs = in_turns({"two": partial(run, 2), "one": partial(run, 1)}, bench.rounds)
    if len(spikes) != 1 or not all(spikes):
        raise Fault("the spikes depend on the number of threads, or there are none")
    two, one = ([run.simulation for run in rounds] for rounds in runs.values())
    return [Row("100,000 IaF cells, simulation, two threads", "one thread", two, one)]


def growth(bench: Bench, scratch: Path) -> list[Growth]:
    """Measures how the direct engine's time and memory grow with each quantity of `SIZES`."""
    results = []
    for number, (quantity, (small, growing)) in enumerate(SIZES.items()):
        sizes = {"small": small, "large": small | {growing: 10 * small[growing]}}
        files = {name: _large(scratch / f"{number}-{name}", **size) for name, size in sizes.items()}
        routes = {name: partial(bench.run, file, file.parent, scratch) for name, file in files.items()}
        results.append(growth_of(bench, f"{quantity}, on the direct engine", routes))
    return results
