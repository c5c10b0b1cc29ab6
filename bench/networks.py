"""Networks of 4,000 cells on Arbor, against Brian 2."""

import sys
from pathlib import Path

import models
from measure import CORES, HERE, MIXED, Bench, Fault, Run, execute, in_turns
from report import Row

CELLS, CONNECTIONS, DURATION = 4000, 320_000, 1000
RATE_TOLERANCE = 0.2
"""The networks are chaotic, and at 0.1 ms each simulator's method has its own error."""
EMPTY_STEP = """static void nothing(arb_mechanism_ppack*) {}
NMLCC_CATALOGUE(type, init, nothing, apply_events, nothing, nothing)
"""


def rows(bench: Bench, scratch: Path) -> list[Row]:
    hh, iaf = (_measure(bench, scratch / kind, kind) for kind in ("hh", "iaf"))

    def whole(runs: dict[str, list[Run]], peer: str, ours: str) -> tuple[list[float], list[float]]:
        return [run.seconds for run in runs[ours]], [run.seconds for run in runs[peer]]

    def alone(runs: dict[str, list[Run]], peer: str, ours: str = "one core") -> tuple[list[float], list[float]]:
        return [run.simulation for run in runs[ours]], [run.simulation for run in runs[peer]]

    return [
        Row("HH network on Arbor, files to results", "Brian 2", *whole(hh, "brian", "all cores")),
        Row("HH network on Arbor, simulation", "Brian 2", *alone(hh, "brian")),
        Row("The same with two threads", "one thread", *alone(hh, "one core", "two threads")),
        Row("IaF network on Arbor, files to results", "Brian 2", *whole(iaf, "brian", "all cores")),
        Row("IaF network on Arbor, simulation", "Brian 2", *alone(iaf, "brian")),
        Row("IaF network on Arbor, simulation", "Arbor with empty mechanisms", *alone(iaf, "empty")),
    ]


def _measure(bench: Bench, folder: Path, kind: str) -> dict[str, list[Run]]:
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
    """`cell_seconds` is the number of recorded cells times the duration."""
    texts = ((folder / file).read_text() for file in ("network.spikes", "brian.spikes"))
    found, expected = (text.count("\n") / cell_seconds for text in texts)
    print(f"{name} fires at {found:.1f} Hz, and in Brian at {expected:.1f} Hz", file=sys.stderr)
    if not abs(found - expected) < RATE_TOLERANCE * expected:
        raise Fault("the rates differ")


def _with_empty_mechanisms(bench: Bench, lems: Path) -> Path:
    """The script of the same cells and connections, with kernels that do nothing in a step."""
    execute([bench.nmlcc, "bundle", lems, "empty", "--backend=native", *MIXED], lems.parent)
    for kernel in lems.parent.glob("empty/native/*.cpp"):
        kernel.write_text(kernel.read_text().rpartition("NMLCC_CATALOGUE")[0] + EMPTY_STEP)
    return lems.parent / "empty/main.net.py"
