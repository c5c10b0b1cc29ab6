"""A generated model, and the files that hold a batch of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, indent, parse, tostring

import numpy as np
import xml_changes
from choices import Choices

MAIN = "LEMS_case.xml"
NEUROML = "case.nml"
EQUATIONS = "case.eqs"
OUTPUT = "out.dat"
SPIKES = "spikes.dat"
# Every global id starts with its model's name, so models can share a file and a message shows whose it is.
NAME = re.compile(r"(?<![A-Za-z0-9])(m\d+)_")

# The model that each line of each file belongs to.
Owners = dict[tuple[str, int], str | None]
# The values of each column, by their step.
Table = dict[str, dict[int, float]]


def tag(kind: str, /, *children: Element, **attributes: object) -> Element:
    """Returns an XML element. An attribute that is None is left out, and `from_` stands for `from`."""
    element = Element(kind, {key.rstrip("_"): str(value) for key, value in attributes.items() if value is not None})
    element.extend(children)
    return element


@dataclass(frozen=True)
class Settings:
    """What the models of one file share."""

    step: float  # ms
    steps: int
    seed: int
    temperature: float | None = None  # °C
    # The export to NEURON reads cells only from a NeuroML file.
    as_neuroml: bool = False
    # How that is stored: in "one file", in "subfolders" or as "HDF5".
    layout: str = "one file"

    def time(self, choices: Choices, name: str, least: int, most: int) -> str:
        """Returns a time of `least` to `most` steps. It avoids whole and half steps, where rounding would decide."""
        part = choices.number(f"{name} part", 0.11, 0.39, 6) + choices.pick(f"{name} half", [0, 0.5])
        return f"{(choices.integer(name, least, most) + part) * self.step:.9f}ms"

    @property
    def has_reference(self) -> bool:
        return True

    def by_step(self, seconds: np.ndarray, values: np.ndarray) -> dict[int, float]:
        """Returns the values by the number of their step. The times must be those of distinct steps."""
        steps = seconds * 1000 / self.step
        if not np.allclose(steps, steps.round(), rtol=0, atol=1e-3) or len(set(steps.round())) < len(steps):
            raise ValueError("the times are not those of the steps")
        return dict(zip(steps.round().astype(int).tolist(), values.tolist(), strict=True))

    def write(self, models: Sequence["Model"], folder: Path) -> Owners:
        return _write(models, self, folder)

    def read(self, models: Sequence["Model"], folder: Path, results: Path) -> dict[str, Table]:
        """Returns the columns of each model. `folder` has the simulation, and `results` has the files that it wrote."""
        times, *columns = np.loadtxt(results / OUTPUT, ndmin=2).T
        tables: dict[str, Table] = {model.name: {} for model in models}
        for element, values in zip(parse(folder / MAIN).iter("OutputColumn"), columns, strict=True):
            tables[element.get("id").partition("_")[0]][element.get("quantity")] = self.by_step(times, values)
        for selection in parse(folder / MAIN).iter("EventSelection"):
            spikes = (line.split() for line in (results / SPIKES).read_text().splitlines())
            seconds = [float(time) for time, cell in spikes if float(cell) == int(selection.get("id"))]
            steps = dict(enumerate([len(seconds), *(round(1000 * time / self.step, 2) for time in seconds)]))
            tables[NAME.match(selection.get("select"))[1]][f"the spikes of {selection.get('select')}"] = steps
        return tables

    def change(self, models: Sequence["Model"], folder: Path, changes: Sequence[str]) -> list[str]:
        """Edits the files in ways that must not matter, and returns the flags that go with that."""
        return xml_changes.apply(models, folder, MAIN, changes)


@dataclass
class Model:
    name: str
    choices: Choices
    definitions: list[Element] = field(default_factory=list)
    network: list[Element] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    # The cells whose spikes are recorded.
    spikes: list[str] = field(default_factory=list)
    # A component that is itself the simulation's target.
    target: str | None = None
    # Whether it needs a file of its own.
    alone: bool = False
    # What a gap junction's current may be off by in A, since Arbor rounds a peer's voltage in the step of a spike.
    junction_rounding: float = 0.0
    # The columns of synapses with no delay. On Arbor each lacks the step in which an event is due.
    late_columns: list[str] = field(default_factory=list)

    def define(self, kind: str, name: str, /, *children: Element, **attributes: object) -> str:
        """Adds a component, and returns its id."""
        self.definitions.append(tag(kind, *children, id=f"{self.name}_{name}", **attributes))
        return f"{self.name}_{name}"

    def populate(self, component: str, size: int, as_list: bool) -> tuple[str, list[str]]:
        """Adds a population, and returns its id and the paths of its members."""
        name = f"{component}Pop"
        if not as_list:
            self.network.append(tag("population", id=name, component=component, size=size))
            return name, [f"{name}[{k}]" for k in range(size)]
        members = [tag("instance", tag("location", x=0, y=0, z=0), id=k) for k in range(size)]
        self.network.append(tag("population", *members, id=name, component=component, size=size, type="populationList"))
        return name, [f"{name}/{k}/{component}" for k in range(size)]


Line = tuple[str, str | None]  # the text, and the model that it belongs to


def _lines(element: Element, level: int, owner: str | None) -> list[Line]:
    indent(element, level=level)
    return [(line, owner) for line in ("  " * level + tostring(element, encoding="unicode")).rstrip().splitlines()]


def _body(models: Sequence[Model], settings: Settings) -> list[Line]:
    lines = [line for model in models for part in model.definitions for line in _lines(part, 1, model.name)]
    if models[0].target:
        return lines
    warm = f' type="networkWithTemperature" temperature="{settings.temperature}degC"' if settings.temperature else ""
    parts = [(part, model.name) for model in models for part in model.network]
    parts.sort(key=lambda pair: pair[0].tag != "population")
    network = [line for part, owner in parts for line in _lines(part, 2, owner)]
    return [*lines, (f'  <network id="net"{warm}>', None), *network, ("  </network>", None)]


def _write(models: Sequence[Model], settings: Settings, folder: Path) -> Owners:
    """Writes one simulation of all the models, and returns the owner of each file's lines."""
    files: dict[str, list[Line]] = {}
    includes = ["Cells.xml", "Networks.xml", "Simulation.xml"]
    body = _body(models, settings)
    if settings.as_neuroml:
        opening = '<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="case">'
        files[NEUROML], body = [(opening, None), *body, ("</neuroml>", None)], []
        includes.append({"subfolders": "/sub/outer.nml", "HDF5": f"{NEUROML}.h5"}.get(settings.layout, NEUROML))
    if settings.layout == "subfolders":
        # The name is looked for beside the main file first, where it is not the empty one.
        files["sub/outer.nml"] = [(f'{opening}<include href="deep/inner.nml"/></neuroml>', None)]
        files["sub/deep/inner.nml"] = [(f'{opening}<include href="{NEUROML}"/></neuroml>', None)]
        files[f"sub/deep/{NEUROML}"] = [(f"{opening}</neuroml>", None)]
    selections = [
        (f'      <EventSelection id="{number}" select="{path}" eventPort="spike"/>', name)
        for number, (name, path) in enumerate((model.name, path) for model in models for path in model.spikes)
    ]
    if selections:
        opening = f'    <EventOutputFile id="spikes" fileName="{SPIKES}" format="TIME_ID">'
        selections = [(opening, None), *selections, ("    </EventOutputFile>", None)]
    timing = f'length="{settings.step * settings.steps:g}ms" step="{settings.step}ms" seed="{settings.seed}"'
    files[MAIN] = [
        ("<Lems>", None),
        ('  <Target component="sim"/>', None),
        *((f'  <Include file="{name}"/>', None) for name in includes),
        *body,
        (f'  <Simulation id="sim" {timing} target="{models[0].target or "net"}">', None),
        (f'    <OutputFile id="out" fileName="{OUTPUT}">', None),
        *(
            (f'      <OutputColumn id="{model.name}_c{k}" quantity="{path}"/>', model.name)
            for model in models
            for k, path in enumerate(model.columns)
        ),
        ("    </OutputFile>", None),
        *selections,
        ("  </Simulation>", None),
        ("</Lems>", None),
    ]
    for name, lines in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("".join(f"{text}\n" for text, _ in lines))
    if settings.layout == "HDF5":
        _write_hdf5(folder / NEUROML)
    return {(name, k): owner for name, lines in files.items() for k, (_, owner) in enumerate(lines, 1)}


def _write_hdf5(source: Path) -> None:
    """Beside its source, as libNeuroML stores it."""
    from neuroml import loaders, writers

    writers.NeuroMLHdf5Writer.write(loaders.NeuroMLLoader.load(str(source)), f"{source}.h5")
