"""One Hodgkin-Huxley cell, against Arbor's built-in `hh`."""

import sys
from pathlib import Path

from measure import HERE, Bench, Fault, Run, execute, in_turns
from report import Row


def rows(bench: Bench, scratch: Path) -> list[Row]:
    folder = bench.shared / "bench"

    def built_in() -> Run:
        return execute([sys.executable, HERE / "peers/time_arbor.py", folder / "hh_builtin.py"], scratch)

    expected = [float(line) for line in built_in().output.splitlines() if not line.startswith("simulation")]

    def ours(backend: str) -> Run:
        run = bench.run(folder / "LEMS_hh_bench.xml", scratch, scratch, f"--backend={backend}", "--method=cnexp")
        found = [float(line.split()[0]) for line in (scratch / "hh_bench.spikes").read_text().splitlines()]
        if len(found) != len(expected) or max(abs(a - b) for a, b in zip(found, expected, strict=True)) > 1e-6:
            raise Fault(f"the spikes differ:\n{found}\n{expected}")
        return run

    ours("native")  # Warms the cache.
    routes = {"native": lambda: ours("native"), "nmodl": lambda: ours("nmodl"), "hh": built_in}
    results = in_turns(routes, bench.rounds)
    whole = {name: [run.seconds for run in runs] for name, runs in results.items()}
    alone = {name: [run.simulation for run in runs] for name, runs in results.items()}
    return [
        Row("One HH cell, whole run, warm cache", "Arbor's `hh`", whole["native"], whole["hh"]),
        Row("One HH cell, simulation, native", "Arbor's `hh`", alone["native"], alone["hh"]),
        Row("One HH cell, simulation, merged NMODL", "Arbor's `hh`", alone["nmodl"], alone["hh"]),
    ]
