"""The experiment that both simulators run, in ms, mV, µm, mM and S/cm²."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path

STEP, END, CELSIUS = 0.002, 60.0, 28.0
# The leak is strong enough to make the compartment follow the injected current.
LEAK, REST, SIZE = 0.4, -68.0, 16.0
AREA = math.pi * SIZE**2
# The start, the length and the voltage of each step.
LEVELS = [(6, 10, -91), (16, 9, -37), (25, 10, 13), (35, 7, 34), (48, 12, -22)]
# A pointer leads to a second compartment, whose steps come this much later.
PEER_DELAY = 2
EVENTS, WEIGHT = [3.0, 17.0, 17.6, 19.0, 30.0, 44.0, 45.0], 0.004
# These keep clear of all steps and events.
TIMES = [0.27 + 0.5 * index for index in range(119)]
# The valence, the two concentrations and the reversal potential.
IONS = {"na": (1, 12, 140, 55), "k": (1, 130, 4, -85), "ca": (2, 2e-4, 2, 120)}
# Each pool gets a current from this.
FEED = """NEURON { SUFFIX feed USEION ca WRITE ica }
ASSIGNED { v (mV) ica (mA/cm2) }
BREAKPOINT { ica = -0.004/(1 + exp(-(v + 15)/9)) }
"""
# This shows the reversal potential that a pool writes.
FOLLOWER = """NEURON { SUFFIX follower USEION ca READ eca NONSPECIFIC_CURRENT i }
ASSIGNED { eca (mV) i (mA/cm2) }
BREAKPOINT { i = 0.001*eca }
"""


@dataclass
class Case:
    name: str
    is_point: bool
    takes_events: bool
    # Those that it writes, such as `cai`.
    concentrations: list[str]
    ions: list[str]
    # Values for the conductances that the file leaves at 0.
    settings: dict[str, float]
    pointer: str | None = None
    writes_reversal: bool = False


def describe(file: Path) -> Case:
    text = re.sub(r"(?s)\bCOMMENT.*?ENDCOMMENT|[:?][^\n]*|TITLE[^\n]*", "", file.read_text("latin-1"))
    written = ",".join(re.findall(r"WRITE\s+(\w+(?:\s*,\s*\w+)*)", text))
    ranges = re.findall(r"\w+", ",".join(re.findall(r"RANGE\s+(\w+(?:\s*,\s*\w+)*)", text)))
    parameters = "".join(re.findall(r"PARAMETER\s*\{[^}]*", text))
    zeros = re.findall(r"\b(g\w*)\s*=\s*0\.?0*(?![\w.])", parameters)
    return Case(
        name=file.stem,
        is_point="POINT_PROCESS" in text,
        takes_events="NET_RECEIVE" in text,
        concentrations=re.findall(r"\b(?:na|k|ca)[io]\b", written),
        ions=re.findall(r"USEION\s+(\w+)", text),
        settings={name: 1e-3 for name in zeros if name in ranges},
        pointer=next(iter(re.findall(r"\bPOINTER\s+(\w+)", text)), None),
        writes_reversal="eca" in written,
    )


def load_cases(folder: Path) -> list[Case]:
    """Returns the cases, after one with the leak alone."""
    cases = [Case(**case) for case in json.loads((folder / "cases.json").read_text())]
    return [Case("", False, False, [], [], {}), *cases]


def injected(level: float) -> float:
    """Returns the current, in nA, that holds the compartment at a voltage."""
    return LEAK * (level - REST) * AREA * 1e-2
