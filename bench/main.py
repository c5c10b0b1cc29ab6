"""Times nmlcc and its peers side by side, checks that they agree, and prints the tables of docs/performance.md."""

import argparse
import sys
import tempfile
from pathlib import Path

import bundling
import cell
import direct
import equations
import examples
import firing
import networks
import published
import report
import scaling
import sweeps
import synapses
from measure import HERE, Bench, Fault

COMPARISONS = {
    "cell": cell.rows,
    "corpus": published.rows,
    "jneuroml": published.jneuroml_rows,
    "eden": published.eden_rows,
    "default": published.default_rows,
    "networks": networks.rows,
    "direct": direct.rows,
    "synapses": synapses.rows,
    "threads": direct.thread_rows,
    "sweeps": sweeps.rows,
    "firing": firing.rows,
    "bundle": bundling.rows,
    "equations": equations.rows,
    "examples": examples.rows,
}
"""The parts that compare nmlcc with a peer. Each is a function of the settings and a scratch folder."""
GROWTHS = {
    "scaling": scaling.rows,
    "direct-scaling": direct.growth,
    "synapse-scaling": synapses.growth,
    "channels": scaling.channel_rows,
}
"""The parts that measure how time and memory grow with the size of a model."""
PARTS = [*COMPARISONS, *GROWTHS]


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--rounds", type=int, default=5, help="for all but the corpus, which runs once")
    parser.add_argument("--cases", default="", metavar="REGEX", help="only these cases of the corpus")
    parser.add_argument("--shared", type=Path, default=HERE.parent.parent / "shared", help="holds the inputs")
    parser.add_argument("--nmlcc", type=Path, default=HERE.parent / "target/release/nmlcc")
    parser.add_argument("--chart", type=Path, metavar="PNG")
    options = parser.parse_args()
    bench = Bench(options.nmlcc.resolve(), options.shared.resolve(), options.rounds, options.cases)

    rows: list[report.Row] = []
    growth: list[report.Growth] = []
    faults = []
    for part in (part for part in PARTS if part in options.only):
        print(f"measuring: {part}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as scratch:
            try:
                if part in GROWTHS:
                    growth += GROWTHS[part](bench, Path(scratch))
                else:
                    rows += COMPARISONS[part](bench, Path(scratch))
            except Fault as fault:
                faults.append(f"error: {part}: {fault}")
    if rows:
        print(report.comparisons(rows), end="\n\n")
    if growth:
        print(report.growth(growth))
    if options.chart:
        report.chart(rows, options.chart)
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
