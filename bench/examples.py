"""The examples of the equation language, against Brian 2's `cpp_standalone`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import agreement
from direct import brian_again
from measure import CORES, HERE, Bench, Fault, execute, in_turns
from report import Row


def rows(bench: Bench, scratch: Path) -> list[Row]:
    return [_row(bench, name, scratch / name) for name in agreement.EXAMPLES]


def _row(bench: Bench, name: str, folder: Path) -> Row:
    """Times the simulation of one example here and in Brian, and raises `Fault` if their results disagree."""

    def ours() -> float:
        return bench.run(HERE.parent / f"example/{name}.eqs", folder, folder).simulation

    folder.mkdir()
    execute([sys.executable, str(HERE / "peers/brian_examples.py"), name], folder, CORES)
    routes: dict[str, Callable[[], float]] = {"ours": ours, "brian": partial(brian_again, folder)}
    seconds = in_turns(routes, bench.rounds)
    for measure, (difference, tolerance) in agreement.differences(name, folder).items():
        if not difference <= tolerance:
            raise Fault(f"{name}: {measure}: ours differs from Brian's by {difference:.2g}")
    return Row(f"`{name}.eqs`, simulation", "Brian 2", seconds["ours"], seconds["brian"])
