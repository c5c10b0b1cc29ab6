"""Holds random wildcards, factors and groups of `--set` and `--sweep` to the same changes made in the XML.

The edit here shares nothing with nmlcc. It gives each segment a density of its own, and changes those one by one.
Usage: drugs.py NMLCC [--seed N] [--count CELLS]
"""

import argparse
import copy
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from xml.etree.ElementTree import Element

import biophysics
import cells
import morphology
import numpy as np
from choices import Choices

from model import MAIN, OUTPUT, Model, Settings, tag

CELLS_IN_A_FILE = 8
TOLERANCE = 1e-9
"""In V. A change that matters moves the voltage by more than a thousand times this."""
AMOUNTS = ["condDensity", "permeability", "number"]
PROPERTIES = ["specificCapacitance", "resistivity"]
QUANTITY = re.compile(r"(-?[\d.]+(?:e-?\d+)?) ?(\w*)")
Groups = dict[str, list[int]]


@dataclass(frozen=True)
class Change:
    """One option, and what it is meant to do."""

    path: str
    attribute: str
    targets: list[Element]
    """The elements of the edited model that it reaches."""
    factor: float | None = None
    value: str | None = None

    def option(self) -> str:
        return f"{self.path}={self.value}" if self.factor is None else f"{self.path}*={self.factor}"

    def edit(self) -> None:
        for target in self.targets:
            rule = target.find("variableParameter/inhomogeneousValue")
            if rule is not None and self.attribute == "amount":
                rule.set("value", "0" if self.factor is None else f"{self.factor} * ({rule.get('value')})")
                continue
            name = next(name for name in AMOUNTS if target.get(name)) if self.attribute == "amount" else self.attribute
            number, unit = QUANTITY.fullmatch(target.get(name, "1")).groups()
            if self.factor is not None or self.value == "0":
                target.set(name, f"{float(number) * (self.factor or 0)!r}{unit}")
            else:
                target.set(name, self.value)
            if target.tag == "input":
                target.tag = "inputW"


def generate(choices: Choices, name: str, settings: Settings) -> tuple[Model, Groups]:
    """Returns a cell with inputs and synapses, and the segments of each of its groups."""
    model = Model(name, choices)
    shape = morphology.generate(choices / "morphology")
    properties, _ = biophysics.generate(choices / "biophysics", model, shape)
    segments = shape.groups["all"]
    if choices.maybe("channelPopulation", 0.4):
        channel = model.define("ionChannelHH", "counted", conductance="10pS", species="k")
        place = {"segment": choices.pick("counted", segments), "number": choices.integer("number", 20, 90)}
        properties[0].insert(0, tag("channelPopulation", id="few", ionChannel=channel, erev="-80mV", ion="k", **place))
    # These cut through cables and compartments.
    for k in range(2):
        shape.groups[f"part{k}"] = choices.shuffled(f"part {k}", segments)[: choices.integer(f"size {k}", 1, 5)]
    shape.groups |= {f"only{segment}": [segment] for segment in segments}
    for group in (group for group in shape.groups if group.startswith(("part", "only"))):
        shape.element.append(tag("segmentGroup", *(tag("member", segment=k) for k in shape.groups[group]), id=group))
    shape.groups |= {cable: [segment.id for segment in members] for cable, members in shape.cables.items()}
    defined = {group.get("id") for group in shape.element.iter("segmentGroup")} | {"all"}
    population, (member,) = model.populate(model.define("cell", "cell", shape.element, properties), 1, as_list=True)
    model.columns += [f"{member}/{segment}/v" for segment in segments]
    cells.add_input(choices / "input", model, "input", population, member, shape.sites(), settings)
    cells.add_projection(choices / "projection", model, 0, population, member, shape.sites(), settings)
    return model, {group: members for group, members in shape.groups.items() if group in defined}


def by_segment(model: Model, groups: Groups) -> Model:
    """Returns a copy in which each density and property lies on one segment."""
    model = replace(model, definitions=copy.deepcopy(model.definitions), network=copy.deepcopy(model.network))
    for holder in next(part for part in model.definitions if part.tag == "cell").find("biophysicalProperties"):
        for element in [child for child in holder if child.tag.startswith("channelDensity") or child.tag in PROPERTIES]:
            holder.remove(element)
            for segment in groups[placed(element).get("segmentGroup", "all")]:
                holder.append(piece := copy.deepcopy(element))
                placed(piece).set("segmentGroup", f"only{segment}")
                if element.get("id"):
                    piece.set("id", f"{element.get('id')}_on{segment}")
    return model


def placed(element: Element) -> Element:
    """Returns what names the group of an element."""
    return next(element.iter("variableParameter"), element)


def segment_of(element: Element) -> int:
    return int(element.get("segment") or placed(element).get("segmentGroup").removeprefix("only"))


def on_cell(choices: Choices, model: Model, groups: Groups) -> Change:
    """Returns a change of some densities or of a property. It may reach nothing."""
    cell = next(part for part in model.definitions if part.tag == "cell")
    densities = [element for element in cell.iter() if element.get("ionChannel")]
    chosen = choices.pick("channel", sorted({density.get("ionChannel") for density in densities}))
    example = next(density for density in densities if density.get("ionChannel") == chosen)
    ion, name = example.get("ion"), example.get("id").partition("_on")[0]
    glob = choices.pick("glob", ["*", "channel*", "*0*", "channel?", "*_c*", "l*k", "*Again"])

    def names(density: Element) -> list[str]:
        return [density.get("id").partition("_on")[0], density.get("ionChannel")]

    steps = {
        "channel": (chosen, lambda density: density.get("ionChannel") == chosen),
        "channel:": (f"channel:{chosen}", lambda density: density.get("ionChannel") == chosen),
        "ion": (choices.pick("prefix", ["", "ion:"]) + str(ion), lambda density: density.get("ion") == ion),
        "id": (name, lambda density: names(density)[0] == name),
        "wildcard": (glob, lambda density: any(fnmatchcase(name, glob) for name in names(density))),
    }
    kind = choices.kind("step", [*steps, "wildcard", "property", "erev"])
    factor, value = choices.pick("factor", [0, 0.25, 0.5, 1, 1.7]), None
    if kind == "property":
        step, attribute, last, factor = choices.pick("property", PROPERTIES), "value", "value", factor or 2
        targets = list(cell.iter(step))
    elif kind == "erev":
        step, attribute, last = f"{model.name}_leak", "erev", "erev"
        targets = [density for density in densities if density.get("ionChannel") == step]
        factor, value = choices.pick("erev", [(0.9, None), (None, "-71mV")])
    else:
        (step, fits), attribute, last = steps[kind], "amount", "condDensity"
        targets = [density for density in densities if fits(density)]
        if choices.maybe("a value of 0", 0.15):
            factor, value = None, "0"
        elif all(density.get("condDensity") for density in targets) and choices.maybe("a value", 0.3):
            factor, value = None, "0.21mS_per_cm2"
    if choices.maybe("groups", 0.7) or kind == "property":
        patterns = choices.shuffled("groups", [*groups, "part?", "part0", "part1"])[: choices.integer("groups", 1, 2)]
        fitting = [members for group, members in groups.items() if any(fnmatchcase(group, one) for one in patterns)]
        targets = [target for target in targets if any(segment_of(target) in members for members in fitting)]
        step += "@" + ",".join(patterns)
    start = choices.kind("start", ["_cell", "_cellPop", "_c?ll", "_cellP*"])
    return Change(f"{model.name}{start}/{step}/{last}", attribute, targets, factor, value)


def on_network(choices: Choices, model: Model) -> Change:
    """Returns a change of weights, of delays, or of a synapse's conductance. It may reach nothing."""
    (projection,), (inputs,) = (
        [part for part in model.network if part.tag == kind] for kind in ("projection", "inputList")
    )
    synapses = [part for top in model.definitions for part in top.iter() if part.get("gbase") and part.get("id")]
    options = {
        "weights": (f"{projection.get('id')}/weight", "weight", list(projection)),
        "weights by wildcard": (f"{model.name}_*Projection/weight", "weight", list(projection)),
        "weights by synapse": (f"{projection.get('synapse')}/weight", "weight", list(projection)),
        "delays": (f"{projection.get('id')}/delay", "delay", list(projection)),
        "weights of inputs": (f"{inputs.get('id')}/weight", "weight", list(inputs)),
        "conductances": (f"{model.name}_*/gbase", "gbase", synapses),
    }
    path, attribute, targets = options[choices.kind("network", list(options))]
    if attribute == "weight" and choices.maybe("one weight", 0.3):
        return Change(path, attribute, targets, value="0.8")
    return Change(path, attribute, targets, choices.pick("factor", [0.5, 1.5, 2]))


def changes_of(model: Model, groups: Groups) -> Iterator[Change]:
    """Yields some changes that reach something in a model which has a density for each segment."""
    for _, choices in model.choices.some("change", 3, 7):
        change = on_network(choices, model) if choices.maybe("network", 0.25) else on_cell(choices, model, groups)
        if change.targets:
            yield change


def run(nmlcc: str, folder: Path, models: list[Model], settings: Settings, flags: list[str]) -> None:
    folder.mkdir()
    settings.write(models, folder)
    done = subprocess.run([nmlcc, "run", MAIN, "--threads=1", *flags], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        errors = done.stderr[done.stderr.find("error") :][:2000]
        sys.exit(f"nmlcc has failed in {folder}, with {flags}:\n{errors}")


def compare(nmlcc: str, seed: int, count: int, folder: Path) -> bool:
    """Changes some cells in both ways, and returns whether all agree. The last factor is a variant of a sweep."""
    choices = Choices((str(seed),))
    settings = replace(cells.settings(choices), steps=200)
    generated = [generate(choices / k, f"m{k}", settings) for k in range(count)]
    edited = [by_segment(model, groups) for model, groups in generated]
    changes = {
        model.name: list(changes_of(model, groups)) for model, (_, groups) in zip(edited, generated, strict=True)
    }
    in_order = [change for of_model in changes.values() for change in of_model]
    for change in in_order:
        change.edit()
    flags, results = [f"--set={change.option()}" for change in in_order], folder / "set"
    if in_order and in_order[-1].factor is not None:
        flags[-1], results = f"--sweep={in_order[-1].path}*=3,{in_order[-1].factor}", results / "sweep" / "1"
    run(nmlcc, folder / "set", [model for model, _ in generated], settings, flags)
    run(nmlcc, folder / "edited", edited, settings, [])
    differences = iter(np.abs(np.loadtxt(results / OUTPUT) - np.loadtxt(folder / "edited" / OUTPUT)).max(axis=0)[1:])
    worst = {model.name: np.max([next(differences) for _ in model.columns]) for model in edited}
    wrong = [name for name, difference in worst.items() if not difference <= TOLERANCE]
    for name in wrong:
        print(f"{name} is {worst[name]:.3g} V off, with", *(change.option() for change in changes[name]))
    print(f"seed {seed}: {len(in_order)} changes to {count} cells, at most {max(worst.values()):.2g} V apart")
    return not wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nmlcc", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=CELLS_IN_A_FILE)
    parser.add_argument("--keep", type=Path, help="a new folder in which the files stay")
    arguments = parser.parse_args()
    is_right = True
    with tempfile.TemporaryDirectory() as scratch:
        for seed, first in enumerate(range(0, arguments.count, CELLS_IN_A_FILE), arguments.seed):
            (folder := (arguments.keep or Path(scratch)) / str(seed)).mkdir(parents=True)
            is_right &= compare(
                str(arguments.nmlcc.resolve()), seed, min(CELLS_IN_A_FILE, arguments.count - first), folder
            )
    sys.exit(not is_right)


if __name__ == "__main__":
    main()
