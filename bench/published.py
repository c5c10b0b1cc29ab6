"""The published models, against jNeuroML's routes and our own NMODL. Each core takes one case at a time."""

from __future__ import annotations

import importlib
import json
import os
import queue
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from measure import CORES, MIXED, Bench, Fault, Run, TooSlow, execute
from report import Row

PYNML = ["-java_max_memory", "4G", "-nogui"]
JLEMS_LIMIT = 120
"""Seconds. A run that is stopped there counts as that long, which understates our lead."""
NMODL = {"merged": ["--backend=nmodl"], "plain": ["--backend=nmodl", "--no-super-mechanisms"]}


@dataclass
class Times:
    case: dict[str, Any]
    whole: dict[str, float] = field(default_factory=dict)
    simulation: dict[str, float] = field(default_factory=dict)
    misses: list[str] = field(default_factory=list)
    """The routes whose spikes are not the published ones."""


def _on_all_cores(bench: Bench, scratch: Path, measure: Callable[[Case], Times]) -> list[Times]:
    cases = json.loads((bench.shared / "corpus/cases.json").read_text())
    cases = [case for case in cases if re.search(bench.cases, case["lems"])]
    free: queue.Queue[int] = queue.Queue()
    for core in CORES:
        free.put(core)

    def on_a_free_core(case: dict[str, Any]) -> Times:
        core = free.get()
        try:
            times = measure(Case(bench, case, scratch, core))
        finally:
            free.put(core)
        figures = [
            {route: round(value, 3) for route, value in kind.items()} for kind in (times.whole, times.simulation)
        ]
        print(case["lems"], *figures, *(f"{route} misses" for route in times.misses), file=sys.stderr)
        return times

    with ThreadPoolExecutor(len(CORES)) as pool:
        # The long ones go first, so that the cores end together.
        return list(pool.map(on_a_free_core, sorted(cases, key=lambda case: "branched" not in case["tags"])))


def default_rows(bench: Bench, scratch: Path) -> list[Row]:
    """What it costs to follow the references' step."""
    results = _on_all_cores(bench, scratch, Case.measure_steps)
    work = f"All {len(results)} cases with the default step"

    def row(what: str, pairs: list[dict[str, float]]) -> Row:
        ours, theirs = ([max(pair[route], 0.001) for pair in pairs] for route in ("default", "mixed"))
        return Row(f"{work}, {what}", "our `--method mixed`", ours, theirs, over_cases="mean")

    return [
        row("simulation", [times.simulation for times in results]),
        row("files to results", [times.whole for times in results]),
    ]


def rows(bench: Bench, scratch: Path) -> list[Row]:
    results = _on_all_cores(bench, scratch, Case.measure)
    missed = sum("native" in times.misses for times in results)
    print(f"{len(results) - missed} of {len(results)} cases gave their published spikes", file=sys.stderr)

    def branched(work: str, ours: str, peer: str, theirs: str) -> Row:
        pairs = [times.simulation for times in results if "plain" in times.simulation and theirs in times.simulation]
        seconds = [pair[ours] for pair in pairs], [pair[theirs] for pair in pairs]
        return Row(f"{len(pairs)} branched cases, simulation, {work}", peer, *seconds, over_cases="mean")

    ours = [times.whole["native"] for times in results]
    peers = [times.whole.get("neuron") or times.whole["jlems"] for times in results]
    faster = [min(peer, times.whole["jlems"]) for peer, times in zip(peers, results, strict=True)]
    found = [
        branched("native", "native", "our plain NMODL", "plain"),
        branched("merged NMODL", "merged", "our plain NMODL", "plain"),
        branched("native", "native", "NEURON", "neuron"),
        Row(f"All {len(ours)} cases, files to results", "NEURON, else jLEMS", ours, peers, over_cases="mean"),
        Row("The case with the least lead", "the faster of the two", ours, faster, over_cases="least"),
    ]
    return [row for row in found if row.ours]


class Case:
    def __init__(self, bench: Bench, case: dict[str, Any], scratch: Path, core: int) -> None:
        self._bench, self._case, self._scratch, self._cores = bench, case, scratch, [core]
        self._times = Times(case)

    def measure(self) -> Times:
        times = self._times
        routes = {"native": [], **(NMODL if "branched" in self._case["tags"] else {})}
        for route, flags in routes.items():
            self._time_ours(route, [*MIXED, *flags])
        if len({route in times.misses for route in routes}) > 1 and "random" not in self._case["tags"]:
            raise Fault(f"our back ends disagree on {self._case['lems']}")
        try:
            neuron = self._try("neuron", self._pynml(["-neuron", "-run"], 3600))
            times.simulation["neuron"] = neuron.number(r"Finished NEURON simulation in (\S+) seconds")
        except Fault:
            times.whole.pop("neuron", None)
        # Beside NEURON, jLEMS needs only long enough to show whether it has less of a lead.
        limit = min(3 * times.whole["native"], JLEMS_LIMIT) if "neuron" in times.whole else JLEMS_LIMIT
        try:
            self._try("jlems", self._pynml([], limit))
        except TooSlow:
            times.whole["jlems"] = limit
        except Fault:
            if "neuron" not in times.whole:
                raise
            times.whole["jlems"] = float("inf")
        return times

    def measure_steps(self) -> Times:
        self._time_ours("default", [])
        self._time_ours("mixed", [*MIXED])
        return self._times

    def _time_ours(self, route: str, flags: list[str]) -> None:
        run = self._try(route, lambda lems: self._bench.run(lems, lems.parent, None, *flags, cores=self._cores))
        # On Arbor, the printers of large files share the core, so the simulation's own time is its CPU time.
        self._times.simulation[route] = run.number(r"simulation took (?:\S+ s, )?(\S+) s")

    def _pynml(self, flags: list[str], limit: float) -> Callable[[Path], Run]:
        return lambda lems: execute(["pynml", lems.name, *PYNML, *flags], lems.parent, self._cores, limit=limit)

    def _try(self, route: str, start: Callable[[Path], Run]) -> Run:
        """Runs it in a copy of its repository, and holds its spikes to the published ones with the corpus's checker."""
        sys.path.append(str(self._bench.shared))
        validate = importlib.import_module("validate")
        repository = Path(self._case["lems"]).parts[0]
        with tempfile.TemporaryDirectory(dir=self._scratch) as folder:
            copy, lems = Path(folder, repository), Path(folder, self._case["lems"])
            shutil.copytree(self._bench.shared / "corpus" / repository, copy, copy_function=shutil.copyfile)
            for directory, _, _ in os.walk(copy):
                os.chmod(directory, 0o755)
            for name in re.findall(r'fileName="([^"]+)"', lems.read_text(errors="replace")):
                (lems.parent / name).parent.mkdir(parents=True, exist_ok=True)
            run = start(lems)
            try:
                found = [validate.spike_times(check, lems.parent) for check in self._case["checks"]]
            except validate.Fault as error:
                raise Fault(f"{route} on {self._case['lems']}: {error}") from None
        checks = zip(self._case["checks"], found, strict=True)
        if any(validate.mismatch(check, spikes, check["spikes"]) for check, spikes in checks):
            self._times.misses.append(route)
        self._times.whole[route] = run.seconds
        return run
