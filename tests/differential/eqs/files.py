"""The `.eqs` file that holds a batch of models, the changes to it that must not matter, and its results."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from choices import Choices

from model import EQUATIONS, Model, Owners, Settings, Table

from .terms import Variable

# How `--set` spells each size in `terms.SIZES`, and the number that goes with it.
SPELLINGS = {
    "1": (1, ""),
    "volt": (1, "mV"),
    "siemens": (1, "nS"),
    "Hz": (100, "Hz"),
    "molar": (1, "uM"),
    "second": (1, "ms"),
}
SETTABLE = re.compile(r"/\*(\w[\w/]*)\*/([\d.]+) ?(\w*)/\*\*/")
RECORD = re.compile(r'record (?:(spikes|rate) of )?.* to "((m\d+)_\d+\.dat)"(, at spikes)?')
EVENT = re.compile(r"\s*(when|while|spike|event|each_step|every|on_pre|on_post|regime|part)[ ,]")


def settable(path: str | None, variable: Variable, number: object) -> str:
    """A constant. Comments around it tell the path by which `--set` can give it."""
    if not path or variable.unit not in SPELLINGS:
        return variable.sized(number)
    factor, unit = SPELLINGS[variable.unit]
    return f"/*{path}*/{float(number) * factor:.8g}{' ' * bool(unit)}{unit}/**/"


@dataclass
class EquationModel(Model):
    statements: list[str] = field(default_factory=list)
    # Each with the number of the run that it comes before.
    sets: list[tuple[int, str]] = field(default_factory=list)
    data: dict[str, str] = field(default_factory=dict)
    # What expressions may read of the top level.
    constants: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()
    # What they may read of signals, wherever they may read the time.
    samples: tuple[str, ...] = ()
    # Cells, synapses and stimuli, for `--record`.
    paths: list[str] = field(default_factory=list)

    def add(self, statement: str) -> None:
        self.statements.append(statement)

    def define_block(self, heading: str, members: list[str]) -> None:
        self.add("\n".join([f"{heading} {{", *(f"    {member}" for member in members), "}"]))

    def column(self, numbers: Sequence[float]) -> str:
        name = f"{self.name}_{len(self.data)}.csv"
        self.data[name] = "place,value\n" + "".join(f"{k},{number}\n" for k, number in enumerate(numbers))
        return f'file("{name}", "value")'

    def record(self, what: str, options: str = "") -> None:
        self.add(f'record {what} to "{self.name}_{len(self.columns)}.dat"{options};')
        self.columns.append(what)


@dataclass(frozen=True)
class EquationSettings(Settings):
    method: str = "auto"
    # The steps of each run.
    runs: tuple[int, ...] = ()
    is_random: bool = False
    # The models keep to what the two engines do alike.
    on_arbor: bool = False

    @property
    def is_linear(self) -> bool:
        """The interpreter knows the result of `auto` only where that is exact."""
        return self.method == "auto" and not self.is_random

    @property
    def has_reference(self) -> bool:
        return not self.is_random

    def write(self, models: Sequence[EquationModel], folder: Path) -> Owners:
        statements = ["version 1;", *(statement for model in models for statement in model.statements)]
        options = f", step = {self.step} ms, method = {self.method}, seed = {self.seed}"
        for number, steps in enumerate(self.runs):
            statements += [text for model in models for run, text in model.sets if run == number]
            first = f"{options}, temperature = {self.temperature} degC" * (number == 0)
            statements.append(f"run {steps * self.step:.6g} ms{first};")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / EQUATIONS).write_text("\n".join(statements) + "\n")
        for name, text in (item for model in models for item in model.data.items()):
            (folder / name).write_text(text)
        return {}

    def read(self, models: Sequence[EquationModel], folder: Path, results: Path) -> dict[str, Table]:
        text, tables = (folder / EQUATIONS).read_text(), {model.name: {} for model in models}
        for kind, name, owner, has_values in RECORD.findall(text):
            rows = [[float(word) for word in line.split()] for line in (results / name).read_text().splitlines()]
            if kind == "spikes" or has_values:
                # Spikes of one step may come in any order.
                spikes = sorted((round(cell), time, *value) for time, cell, *value in rows)
                tables[owner][f"the cells in {name}"] = {k: spike[0] for k, spike in enumerate(spikes)} | {
                    -1: len(rows)
                }
                tables[owner][f"the times in {name}"] = {k: spike[1] for k, spike in enumerate(spikes)}
                if has_values:
                    tables[owner][f"the values in {name}"] = {k: spike[2] for k, spike in enumerate(spikes)}
                continue
            for number, column in enumerate(np.array(rows).T[1:], 1):
                tables[owner][f"column {number} of {name}"] = self.by_step(np.array(rows)[:, 0], column)
        for file in results.glob("*.recorded.dat"):
            for path in file.read_text().partition("\n")[0].split()[2:]:
                name = re.sub(r"^(user_|p_|gate_)+|(_1)+$", "", path.rpartition("/")[2])
                if name != "input" and not re.search(rf"\b(p_)?{name}\b ?[:=]", text):
                    raise ValueError(f"a wildcard gives {path}, which the file does not name")
        return tables

    def change(self, models: Sequence[EquationModel], folder: Path, changes: Sequence[str]) -> list[str]:
        text, flags, choices = (folder / EQUATIONS).read_text(), [], Choices((str(self.seed),))
        for model in models:
            more = model.choices.pick("recording", ["recording more", "recording less"])
            if more in changes and more == "recording more":
                flags += [f"--record={path}/*" for path in model.paths]
            elif more in changes:
                text = re.sub(rf'record (?!\S+\.v to).* to "{model.name}_.*\n', "", text)
        if "--set" in changes or "a sweep" in changes:
            text = _set_from_outside(text, flags, changes)
        if "splitting a run" in changes:
            text = re.sub(r"^run ([\d.]+) ms(.*)", self._split, text, flags=re.MULTILINE)
        if "the order of statements" in changes:
            text = _shuffled(text, choices)
        (folder / EQUATIONS).write_text(text)
        return flags

    def _split(self, run: re.Match) -> str:
        return f"run {7 * self.step:.6g} ms{run[2]}\nrun {float(run[1]) - 7 * self.step:.6g} ms;"


def _set_from_outside(text: str, flags: list[str], changes: Sequence[str]) -> str:
    """Spoils constants in the text, and adds the flags that put them right."""
    marks = list(SETTABLE.finditer(text))
    # A value that is compiled in would keep the variants of a sweep apart.
    swept = [mark[1] for mark in marks if "/" in mark[1]][: "a sweep" in changes]

    def spoil(mark: re.Match) -> str:
        path, number, unit = mark.groups()
        other = f"{1.3 * float(number):.6g}"
        if path in swept:
            flags.append(f"--sweep={path}={other},{number}{unit}")
        elif "--set" in changes:
            flags.append(f"--set={path}={number}{unit}")
        else:
            return mark[0]
        return f"{other} {unit}"

    return SETTABLE.sub(spoil, text)


def _shuffled(text: str, choices: Choices) -> str:
    """Runs and sets keep their order, and so do the events and the parts of a definition."""
    statements = re.findall(r"^\S.*\{\n(?:    .*\n)*\}\n|^\S.*\n", text, flags=re.MULTILINE)
    in_turn = [statement for statement in statements if statement.startswith(("run ", "set "))]
    free = [_with_members_shuffled(statement, choices) for statement in statements if statement not in in_turn]
    return "".join(choices.shuffled("statements", free) + in_turn)


def _with_members_shuffled(statement: str, choices: Choices) -> str:
    heading, *members = statement.splitlines(keepends=True)
    events = [_with_assignments_reversed(member) for member in members[:-1] if EVENT.match(member)]
    others = choices.shuffled("members", [member for member in members[:-1] if not EVENT.match(member)])
    return "".join([heading, *others[::2], *events, *others[1::2], *members[-1:]])


def _with_assignments_reversed(event: str) -> str:
    start = event.find(" { ") + 3
    if (
        event.lstrip().startswith(("regime", "part"))
        or start == 2
        or "if " in event[:start]
        or re.search("in turn|let ", event)
    ):
        return event
    assignments = event[start:].split("; ")[:-1]
    return event[:start] + "".join(f"{assignment}; " for assignment in reversed(assignments)) + "}\n"
