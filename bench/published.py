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
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from measure import CORES, MIXED, Bench, Fault, Run, TooSlow, execute
from report import Row, Summary

PYNML = ["-java_max_memory", "4G", "-nogui"]
NEURON = ["-neuron", "-run"]
MOST_LEAD, LONGEST_PEER = 400, 240
"""A peer is stopped at so many times our time, or seconds. It then counts as that long, which understates our lead."""
NMODL = {"merged": ["--backend=nmodl"], "plain": ["--backend=nmodl", "--no-super-mechanisms"]}


@dataclass
class Times:
    """What was measured on one case of the corpus. A route is one way to run it, such as a back end or a peer."""

    case: dict[str, Any]
    whole: dict[str, float] = field(default_factory=dict)
    """The seconds from files to results, by route."""
    simulation: dict[str, float] = field(default_factory=dict)
    """The seconds of the simulation alone, by route."""
    misses: list[str] = field(default_factory=list)
    """The routes whose spikes are not the published ones."""


def _on_all_cores(bench: Bench, scratch: Path, measure: Callable[[Case], Times], tag: str = "") -> list[Times]:
    """Measures the cases that `bench` selects, each on one core. With a `tag`, it takes only the cases that have it."""
    cases = json.loads((bench.shared / "corpus/cases.json").read_text())
    cases = [case for case in cases if re.search(bench.cases, case["lems"]) and tag in ["", *case["tags"]]]
    free_cores: queue.Queue[int] = queue.Queue()
    for core in CORES:
        free_cores.put(core)

    def on_a_free_core(case: dict[str, Any]) -> Times:
        core = free_cores.get()
        try:
            times = measure(Case(bench, case, scratch, core))
        finally:
            free_cores.put(core)
        figures = [
            {route: round(value, 3) for route, value in kind.items()} for kind in (times.whole, times.simulation)
        ]
        print(case["lems"], *figures, *(f"{route} misses" for route in times.misses), file=sys.stderr)
        return times

    with ThreadPoolExecutor(len(CORES)) as pool:
        # The long ones go first, so that the cores end together.
        return list(pool.map(on_a_free_core, sorted(cases, key=lambda case: "branched" not in case["tags"])))


def default_rows(bench: Bench, scratch: Path) -> list[Row]:
    """Measures what it costs to follow the references' step, against `--method mixed`."""
    results = _on_all_cores(bench, scratch, Case.measure_steps)
    work = f"All {len(results)} cases with the default step"

    def row(part: str, pairs: list[dict[str, float]]) -> Row:
        ours, theirs = ([max(pair[route], 0.001) for pair in pairs] for route in ("default", "mixed"))
        return Row(f"{work}, {part}", "our `--method mixed`", ours, theirs, summary=Summary.MEAN_OF_CASES)

    return [
        row("simulation", [times.simulation for times in results]),
        row("files to results", [times.whole for times in results]),
    ]


def eden_rows(bench: Bench, scratch: Path) -> list[Row]:
    """Compares whole runs with those of EDEN, if the environment variable `EDEN` names its program."""
    if "EDEN" not in os.environ:
        print("EDEN does not name that simulator's program, so it is left out", file=sys.stderr)
        return []
    results = [times for times in _on_all_cores(bench, scratch, Case.measure_eden) if "native" in times.whole]
    return _whole_rows(results, f"The {len(results)} cases that EDEN gets right", "EDEN")


def jneuroml_rows(bench: Bench, scratch: Path) -> list[Row]:
    """Compares whole runs with those of jNeuroML."""
    results = _on_all_cores(bench, scratch, Case.measure_jneuroml)
    missed = sum("native" in times.misses for times in results)
    print(f"{len(results) - missed} of {len(results)} cases gave their published spikes", file=sys.stderr)
    return _whole_rows(results, f"All {len(results)} cases", "jNeuroML")


def _whole_rows(results: list[Times], work: str, peer: str) -> list[Row]:
    """Returns two rows of times from files to results: the mean over the cases, and the case with our least lead."""
    ours, theirs = ([times.whole[route] for times in results] for route in ("native", "peer"))
    return [
        Row(f"{work}, files to results", peer, ours, theirs, summary=Summary.MEAN_OF_CASES),
        Row("Of those, the one with the least lead", peer, ours, theirs, summary=Summary.WORST_CASE),
    ]


def rows(bench: Bench, scratch: Path) -> list[Row]:
    """Compares the simulation of the branched cells on our back ends and in NEURON."""
    results = _on_all_cores(bench, scratch, Case.measure_back_ends, "branched")

    def branched(work: str, ours: str, peer: str, theirs: str) -> Row:
        pairs = [times.simulation for times in results if "plain" in times.simulation and theirs in times.simulation]
        seconds = [pair[ours] for pair in pairs], [pair[theirs] for pair in pairs]
        return Row(f"{len(pairs)} branched cases, simulation, {work}", peer, *seconds, summary=Summary.MEAN_OF_CASES)

    comparisons = [
        branched("native", "native", "our plain NMODL", "plain"),
        branched("merged NMODL", "merged", "our plain NMODL", "plain"),
        branched("native", "native", "NEURON", "neuron"),
    ]
    return [row for row in comparisons if row.ours]


class Case:
    """Runs one case of the corpus by several routes, on one core."""

    def __init__(self, bench: Bench, case: dict[str, Any], scratch: Path, core: int) -> None:
        self._bench = bench
        self._case = case
        self._scratch = scratch
        self._cores = [core]
        self._times = Times(case)

    def measure_back_ends(self) -> Times:
        """Times the native back end, both forms of NMODL, and NEURON if that runs the case.

        It raises `Fault` if only some of our back ends give the published spikes, unless the case is random.
        """
        times = self._times
        routes = {"native": [], **NMODL}
        for route, flags in routes.items():
            self._time_ours(route, [*MIXED, "--engine=arbor", *flags])
        if len({route in times.misses for route in routes}) > 1 and "random" not in self._case["tags"]:
            raise Fault(f"our back ends disagree on {self._case['lems']}")
        with suppress(Fault):
            neuron = self._run_and_check("neuron", self._pynml(NEURON, 3600))
            times.simulation["neuron"] = neuron.number(r"Finished NEURON simulation in (\S+) seconds")
        return times

    def measure_jneuroml(self) -> Times:
        """Times nmlcc and jNeuroML. That uses its export to NEURON, and where that fails, jLEMS."""
        self._time_ours("native", [])
        limit = min(MOST_LEAD * self._times.whole["native"], LONGEST_PEER)
        try:
            try:
                self._run_and_check("peer", self._pynml(NEURON, limit))
            except TooSlow:
                raise
            except Fault:
                self._run_and_check("peer", self._pynml([], limit))
        except TooSlow:
            self._times.whole["peer"] = limit
        return self._times

    def measure_eden(self) -> Times:
        """Times EDEN, and then nmlcc if EDEN has given the published spikes."""
        command = [os.environ["EDEN"], "nml", Path(self._case["lems"]).name]
        with suppress(Fault):
            self._run_and_check("peer", lambda lems: execute(command, lems.parent, self._cores, limit=LONGEST_PEER))
        if "peer" in self._times.whole and not self._times.misses:
            self._time_ours("native", [])
        return self._times

    def measure_steps(self) -> Times:
        """Times our default step and `--method mixed`, both on Arbor."""
        self._time_ours("default", ["--engine=arbor"])
        self._time_ours("mixed", ["--engine=arbor", *MIXED])
        return self._times

    def _time_ours(self, route: str, flags: list[str]) -> None:
        """Runs nmlcc with some flags and an empty cache, and notes its times under the name `route`."""
        run = self._run_and_check(
            route, lambda lems: self._bench.run(lems, lems.parent, None, *flags, cores=self._cores)
        )
        # On Arbor, the printers of large files share the core, so the simulation's own time is its CPU time.
        self._times.simulation[route] = run.number(r"simulation took (?:\S+ s, )?(\S+) s")

    def _pynml(self, flags: list[str], limit: float) -> Callable[[Path], Run]:
        """Returns a function that runs a LEMS file through `pynml`, and stops that after `limit` seconds."""
        return lambda lems: execute(["pynml", lems.name, *PYNML, *flags], lems.parent, self._cores, limit=limit)

    def _run_and_check(self, route: str, start: Callable[[Path], Run]) -> Run:
        """Calls `start` on the case's LEMS file in a copy of its repository, and notes how long that takes.

        The corpus's checker then holds the spikes to the published ones. If they differ, `route` is noted as a miss.
        """
        sys.path.append(str(self._bench.shared))
        validate = importlib.import_module("validate")
        repository = Path(self._case["lems"]).parts[0]
        with tempfile.TemporaryDirectory(dir=self._scratch) as folder:
            copy = Path(folder, repository)
            lems = Path(folder, self._case["lems"])
            shutil.copytree(self._bench.shared / "corpus" / repository, copy, copy_function=shutil.copyfile)
            for directory, _, _ in os.walk(copy):
                os.chmod(directory, 0o755)
            for name in re.findall(r'fileName="([^"]+)"', lems.read_text(errors="replace")):
                (lems.parent / name).parent.mkdir(parents=True, exist_ok=True)
            run = start(lems)
            try:
                spike_times = [validate.spike_times(check, lems.parent) for check in self._case["checks"]]
            except validate.Fault as error:
                raise Fault(f"{route} on {self._case['lems']}: {error}") from None
        checks = zip(self._case["checks"], spike_times, strict=True)
        if any(validate.mismatch(check, spikes, check["spikes"]) for check, spikes in checks):
            self._times.misses.append(route)
        self._times.whole[route] = run.seconds
        return run
