"""One Hodgkin-Huxley cell, against Arbor's built-in `hh`."""

import sys
from pathlib import Path

from measure import HERE, Bench, Fault, Run, execute, in_turns
from report import Row

SAME_TREE, ONE_BRANCH = "Arbor's `hh` on the same tree", "Arbor's `hh` on one branch"


def rows(bench: Bench, scratch: Path) -> list[Row]:
    folder = bench.shared / "bench"

    def built_in(script: Path) -> tuple[Run, list[float]]:
        """Runs a plain Arbor script, and returns the run and its spike times in seconds."""
        run = execute([sys.executable, HERE / "peers/time_arbor.py", script], scratch)
        return run, [float(line) for line in run.output.splitlines() if not line.startswith("simulation")]

    def ours(backend: str) -> tuple[Run, list[float]]:
        """Runs nmlcc with one back end, and returns the run and its spike times in seconds."""
        run = bench.run(folder / "LEMS_hh_bench.xml", scratch, scratch, f"--backend={backend}", "--method=cnexp")
        return run, [float(line.split()[0]) for line in (scratch / "hh_bench.spikes").read_text().splitlines()]

    _, expected = ours("native")  # This also warms the cache.
    routes = {
        "native": lambda: ours("native"),
        "nmodl": lambda: ours("nmodl"),
        SAME_TREE: lambda: built_in(HERE / "peers/hh_from_middle.py"),
        ONE_BRANCH: lambda: built_in(folder / "hh_builtin.py"),
    }
    results = in_turns(routes, bench.rounds)
    for runs in results.values():
        for _, spikes in runs:
            if len(spikes) != len(expected) or max(abs(a - b) for a, b in zip(spikes, expected, strict=True)) > 1e-6:
                raise Fault(f"the spikes differ:\n{spikes}\n{expected}")
    whole = {name: [run.seconds for run, _ in runs] for name, runs in results.items()}
    alone = {name: [run.simulation for run, _ in runs] for name, runs in results.items()}
    return [
        Row("One HH cell, whole run, warm cache", SAME_TREE, whole["native"], whole[SAME_TREE]),
        Row("One HH cell, simulation, native", SAME_TREE, alone["native"], alone[SAME_TREE]),
        Row("One HH cell, simulation, merged NMODL", SAME_TREE, alone["nmodl"], alone[SAME_TREE]),
        Row("One HH cell, simulation, native", ONE_BRANCH, alone["native"], alone[ONE_BRANCH]),
    ]
