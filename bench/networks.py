"""Networks of 4,000 cells on Arbor, against Brian 2."""

import sys
from pathlib import Path

import models
from measure import CORES, HERE, MIXED, Bench, Fault, Run, execute, in_turns
from report import Row

CELLS, CONNECTIONS, DURATION = 4000, 320_000, 1000
RATE_TOLERANCE = 0.2
"""The share by which rates may differ. The networks are chaotic, and at 0.1 ms the methods have different errors."""
EMPTY_STEP = """static void nothing(arb_mechanism_ppack*) {}
NMLCC_CATALOGUE(type, init, nothing, apply_events, nothing, nothing)
"""


def rows(bench: Bench, scratch: Path) -> list[Row]:
    hh, iaf = (_measure(bench, scratch / kind, kind) for kind in ("hh", "iaf"))

    def whole_seconds(runs: dict[str, list[Run]], peer: str, ours: str) -> tuple[list[float], list[float]]:
        return [run.seconds for run in runs[ours]], [run.seconds for run in runs[peer]]

    def simulation_seconds(
        runs: dict[str, list[Run]], peer: str, ours: str = "one core"
    ) -> tuple[list[float], list[float]]:
        return [run.simulation for run in runs[ours]], [run.simulation for run in runs[peer]]

    return [
        Row("HH network on Arbor, files to results", "Brian 2", *whole_seconds(hh, "brian", "all cores")),
        Row("HH network on Arbor, simulation", "Brian 2", *simulation_seconds(hh, "brian")),
        Row("The same with two threads", "one thread", *simulation_seconds(hh, "one core", "two threads")),
        Row("IaF network on Arbor, files to results", "Brian 2", *whole_seconds(iaf, "brian", "all cores")),
        Row("IaF network on Arbor, simulation", "Brian 2", *simulation_seconds(iaf, "brian")),
        Row("IaF network on Arbor, simulation", "Arbor with empty mechanisms", *simulation_seconds(iaf, "empty")),
    ]


def _measure(bench: Bench, folder: Path, kind: str) -> dict[str, list[Run]]:
    """Runs the network of one kind of cell by each route, and returns the runs by route.

    It raises `Fault` unless all our runs give the same spikes, at about Brian's rate.
    """
    lems = models.write(folder, kind, CELLS, CONNECTIONS, DURATION)
    spikes: set[str] = set()

    def ours(cores: list[int], *flags: str) -> Run:
        run = bench.run(lems, folder, None, *MIXED, "--engine=arbor", *flags, cores=cores)
        spikes.add((folder / "network.spikes").read_text())
        return run

    brian = [sys.executable, str(HERE / "peers/brian_network.py"), kind, str(DURATION)]
    routes = {
        "brian": lambda: execute(brian, folder, CORES),
        "all cores": lambda: ours(CORES),
        "one core": lambda: ours(CORES[-1:]),
    }
    if kind == "hh":
        routes["two threads"] = lambda: ours(CORES[-2:], "--threads=2")
    else:
        empty = _with_empty_mechanisms(bench, lems)
        routes["empty"] = lambda: execute([sys.executable, empty, "--no-pack", "--no-plot", "--timing"], empty.parent)
    runs = in_turns(routes, bench.rounds)

    if len(spikes) != 1:
        raise Fault(f"the {kind} network's spikes differ from run to run")
    compare_rates(f"the {kind} network", folder, CELLS * DURATION / 1000)
    return runs


def compare_rates(name: str, folder: Path, cell_seconds: float) -> None:
    """Raises `Fault` unless our spikes in a folder and Brian's have about the same mean rate.

    `cell_seconds` is the number of recorded cells times the duration.
    """
    texts = ((folder / file).read_text() for file in ("network.spikes", "brian.spikes"))
    rate, brian_rate = (text.count("\n") / cell_seconds for text in texts)
    print(f"{name} fires at {rate:.1f} Hz, and in Brian at {brian_rate:.1f} Hz", file=sys.stderr)
    if not abs(rate - brian_rate) < RATE_TOLERANCE * brian_rate:
        raise Fault("the rates differ")


def _with_empty_mechanisms(bench: Bench, lems: Path) -> Path:
    """Bundles a network with kernels that do nothing in a step, and returns the path of its script."""
    execute([bench.nmlcc, "bundle", lems, "empty", "--backend=native", *MIXED], lems.parent)
    for kernel in lems.parent.glob("empty/native/*.cpp"):
        kernel.write_text(kernel.read_text().rpartition("NMLCC_CATALOGUE")[0] + EMPTY_STEP)
    return lems.parent / "empty/main.net.py"
