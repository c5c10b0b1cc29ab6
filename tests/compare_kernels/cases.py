"""The components to compare: fixed examples, and random ones from the generators of the other testers."""

import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random

HERE = Path(__file__).resolve().parent
TESTS, EXAMPLES = HERE.parent, HERE.parent.parent / "example"
sys.path.append(str(TESTS / "differential"))

import channels  # noqa: E402
from choices import Choices  # noqa: E402
from eqs import network  # noqa: E402

import lems  # noqa: E402
from model import EQUATIONS, MAIN, Model  # noqa: E402

METHODS = ["auto", "cnexp", "euler", "exact", "exponential_euler", "rk4", "rk45", "mixed", "implicit"]
METHODS += ["rk2", "heun", "milstein"]


@dataclass(frozen=True)
class Case:
    file: Path
    component: str
    method: str

    def __str__(self) -> str:
        return f"{self.component} of {self.file.name} by {self.method}"


TIMED = [
    Case(EXAMPLES / "cuba.eqs", "Leaky", "auto"),
    Case(EXAMPLES / "adaptive-exponential.eqs", "AdaptiveExponential", "rk45"),
    Case(EXAMPLES / "nml-simple-ion-channels.xml", "NaConductance", "cnexp"),
    Case(HERE / "parts.nml", "poisson", "euler"),
]
FIXED = [
    *TIMED,
    *(Case(HERE / "awkward.eqs", "std", method) for method in ["euler", "rk45", "implicit"]),
    Case(HERE / "awkward.eqs", "Unreliable", "exact"),
    Case(HERE / "parts.nml", "nmda", "rk4"),
    Case(HERE / "parts.nml", "leak", "mixed"),
    Case(TESTS / "models/core_types/scheme.mod", "scheme_density", "exponential_euler"),
]


def components(nmlcc: str, file: Path) -> list[str]:
    """Returns the ids that `--component` takes for a file."""
    command = [nmlcc, "kernel", file, "--target=cpp", "--component=?"]
    errors = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    listed = re.search(r"there are: (.+)", errors)
    assert listed, f"{file} has no component:\n{errors}"
    return listed[1].split(", ")


def _equations(choices: Choices, folder: Path) -> Path:
    settings = network.settings(choices / "settings")
    settings.write([network.generate(choices, "m0", settings)], folder)
    return folder / EQUATIONS


def _lems(choices: Choices, folder: Path) -> Path:
    settings = lems.settings(choices / "settings")
    settings.write([lems.generate(choices, "m0", settings)], folder)
    return folder / MAIN


def _channel(choices: Choices, folder: Path) -> Path:
    model = Model("m0", choices)
    channels.channel(choices, model, "channel", "k", {"caConc"})
    lems.settings(choices / "settings").write([model], folder)
    return folder / MAIN


def _mod(choices: Choices, folder: Path) -> Path:
    # Its modules have names in common with those that are imported here, so it needs a process of its own.
    script = "import pathlib, runpy, sys\nrunpy.run_path('__main__.py')['write_random']"
    script += f"(pathlib.Path(sys.argv[1]), {choices.integer('seed', 0, 10**6)}, 8)"
    subprocess.run([sys.executable, "-B", "-c", script, folder], cwd=TESTS / "compare_with_neuron", check=True)
    return folder / choices.pick("file", [file.name for file in folder.glob("*.mod")])


def random_cases(nmlcc: str, folder: Path, seed: int, count: int) -> Iterator[Case]:
    """Writes random models into a folder, and chooses a component of each. The methods take turns."""
    writers = [_equations, _lems, _mod, _equations, _lems, _equations, _channel]
    for number in range(count):
        place = folder / f"model{number}"
        place.mkdir()
        file = writers[number % len(writers)](Choices((f"kernels-{seed}", str(number))), place)
        yield Case(file, Random(f"{seed}/{number}").choice(components(nmlcc, file)), METHODS[number % len(METHODS)])
