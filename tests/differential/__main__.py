"""Compares nmlcc with jNeuroML, row for row, on seeded random models.

`lems` compares components with jLEMS, and `structures` does so for networks of a model's own types. `cells` compares
cells with the export to NEURON, and `networks` does so for networks of them. These need Java, and a Python with
`pip install pyneuroml 'neuron<9'`.

`equations` compares `.eqs` files with the interpreter in `eqs/`, and needs only NumPy. `synapses` does so for
networks whose synapses the direct engine divides among their senders and receivers.

`conversions` compares what `nmodl` and `acc` write with `run --method mixed`. It needs neither, but NMLCC_PYTHON must
name a Python that has Arbor and CMake.

With `--pause`, any suite's models are compared with themselves: a live simulation must give the whole run's results.
"""

import argparse
import dataclasses
import os
import shlex
import shutil
import sys
import tempfile
import textwrap
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import cells
import conversions
import networks
import simulators
import structures
import synapses
from choices import Choices
from compare import Judge, Outcome, Simulator, Verdict
from eqs import interpreter, network
from pausing import Pauser
from shrink import Generator, shrink

import lems
from model import Model, Settings

# The share of models that a reference may refuse before the generator counts as broken.
MOST_INVALID = 0.05


@dataclasses.dataclass(frozen=True)
class Suite:
    settings: Callable[[Choices], Settings]
    generate: Generator
    reference: Simulator | None  # with none, the models are converted, and `nmlcc run` is the reference
    tolerance: float  # as a share of each column's range
    batch: int  # models in one file
    candidates: int  # in one file, while shrinking


SUITES = {
    "lems": Suite(lems.settings, lems.generate, simulators.jlems, tolerance=1e-5, batch=50, candidates=16),
    "structures": Suite(lems.settings, structures.generate, simulators.jlems, tolerance=1e-5, batch=25, candidates=16),
    "cells": Suite(cells.settings, cells.generate, simulators.neuron, tolerance=1e-3, batch=12, candidates=10),
    "networks": Suite(networks.settings, networks.generate, simulators.neuron, tolerance=1e-3, batch=10, candidates=8),
    "equations": Suite(network.settings, network.generate, interpreter.run, tolerance=1e-5, batch=10, candidates=6),
    "synapses": Suite(synapses.settings, synapses.generate, interpreter.run, tolerance=1e-5, batch=5, candidates=4),
    "conversions": Suite(cells.settings, conversions.generate, None, tolerance=1e-6, batch=8, candidates=6),
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="differential", description=__doc__)
    parser.add_argument("nmlcc", help="the binary under test")
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=50, help="how many models")
    parser.add_argument("--only", type=int, nargs="+", metavar="K", help="of those, run just the models mK")
    parser.add_argument("--flags", default="", help="more for `nmlcc run` or `nmodl`, as --flags='--backend nmodl'")
    parser.add_argument("--look", action="store_true", help="also run with changes that must not alter the results")
    pause = "run in pieces and from saved states on this engine, and compare with the whole run and not a reference"
    parser.add_argument("--pause", nargs="?", const="auto", choices=["auto", "direct", "arbor"], help=pause)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write each model that does not agree here")
    parser.add_argument("--shrink", type=int, default=3, metavar="N", help="shrink the first N failures (default: 3)")
    parser.add_argument("--no-shrink", dest="shrink", action="store_const", const=0)
    options = parser.parse_args()
    if not (binary := shutil.which(options.nmlcc)):
        parser.error(f"cannot run {options.nmlcc}")
    options.nmlcc = os.path.abspath(binary)
    return options


def report(title: str, outcome: Outcome) -> None:
    print(f"{title} {outcome.verdict.value}:\n{textwrap.indent(outcome.detail, '    ')}", flush=True)


def show(model: Model, settings: Settings) -> None:
    print("    It has:", "; ".join(sorted(model.choices.features)))
    with tempfile.TemporaryDirectory() as scratch:
        settings.write([model], Path(scratch))
        for file in sorted(file for file in Path(scratch).rglob("*") if file.is_file() and file.suffix != ".h5"):
            print(f"--- {file.relative_to(scratch)}\n{file.read_text()}", flush=True)


def summarise(results: list[tuple[Model, Settings, Outcome]]) -> bool:
    """Prints the totals, and returns whether the run passes."""
    verdicts = Counter(outcome.verdict for _, _, outcome in results)
    compared = [model for model, _, outcome in results if outcome.verdict not in (Verdict.INVALID, Verdict.NOT_RUN)]
    features = Counter(feature for model in compared for feature in model.choices.features)
    failures = Counter(f for model, _, outcome in results if outcome.failed for f in model.choices.features)
    print("compared  failed  feature")
    for feature in sorted(features | failures):
        print(f"{features[feature]:8}{failures[feature]:8}  {feature}")
    print(f"Compared {len(compared)} models and {sum(len(model.columns) for model in compared)} columns.")
    print("; ".join(f"{verdict.value}: {verdicts[verdict]}" for verdict in Verdict))
    too_many = verdicts[Verdict.INVALID] > MOST_INVALID * len(results)
    if too_many:
        print(f"The reference refused more than {MOST_INVALID:.0%} of the models.")
    if not verdicts[Verdict.AGREES]:
        print("Nothing was found to agree.")
    failed = sum(outcome.failed for _, _, outcome in results)
    print(f"{verdicts[Verdict.AGREES]} passed, {failed} failed")
    return verdicts[Verdict.AGREES] > 0 and not failed and not too_many


def main() -> int:
    options = parse_options()
    suite, seed = SUITES[options.suite], f"{options.suite}-{options.seed}"
    route = (simulators.Nmlcc if suite.reference else simulators.Converted)(options.nmlcc, shlex.split(options.flags))
    reference = suite.reference or simulators.Nmlcc(options.nmlcc, ["--method=mixed"]).run
    judge = Judge(route, reference, suite.tolerance, options.look)
    if options.pause:
        judge = Pauser(options.nmlcc, options.pause)
    results = []
    for first in range(0, options.count, suite.batch):
        settings = suite.settings(Choices((seed, f"batch {first}")))
        if options.suite == "equations" and ("arbor" in options.flags or options.pause == "arbor"):
            settings = dataclasses.replace(settings, on_arbor=True)
        numbers = range(first, min(first + suite.batch, options.count))
        chosen = [k for k in numbers if not options.only or k in options.only]
        models = [suite.generate(Choices((seed, str(k))), f"m{k}", settings) for k in chosen]
        for model, outcome in zip(models, judge(models, settings), strict=True):
            results.append((model, settings, outcome))
            if outcome.verdict != Verdict.AGREES:
                report(model.name, outcome)
                if options.keep:
                    settings.write([model], options.keep / f"{seed}-{model.name}")
    # The smallest take the least time to shrink.
    failures = sorted((result for result in results if result[2].failed), key=lambda r: len(r[0].choices.made))
    for model, settings, outcome in failures[: options.shrink]:
        small, outcome = shrink(model, outcome, suite.generate, settings, judge, suite.candidates)
        report(f"{model.name}, shrunk,", outcome)
        if not judge([small], settings)[0].failed:
            print("    It fails only in one file with other models.")
        show(small, settings)
        if options.keep:
            settings.write([small], options.keep / f"{seed}-{model.name}-shrunk")
    return 0 if summarise(results) else 1


if __name__ == "__main__":
    sys.exit(main())
