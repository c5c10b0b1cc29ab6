"""Changes to a LEMS simulation and to its command that must not change its results."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, parse, register_namespace

QUANTITY = re.compile(r"(-?\d+\.\d+) ?([A-Za-z_]\w*)")
register_namespace("", "http://www.neuroml.org/schema/neuroml2")


def apply(models: Sequence, folder: Path, main: str, changes: Sequence[str]) -> list[str]:
    """Makes the changes in the folder's files, and returns the flags for `nmlcc run` that go with them."""
    trees = {file: parse(file) for file in sorted(folder.rglob("*")) if file.suffix in (".xml", ".nml")}
    output, flags = next(trees[folder / main].iter("OutputFile")), []
    for model in models:
        columns = [column for column in output if column.get("id").startswith(f"{model.name}_")]
        more = model.choices.pick("recording", ["recording more", "recording less"])
        if more in changes and more == "recording more":
            owners = {column.get("quantity").rpartition("/")[0] for column in columns}
            # A file may number a synapse by its row, and `--record` never does.
            owners = {re.sub(r"(synapses:\w+):\d+", r"\1:*", owner) for owner in owners}
            flags += [f"--record={owner}/**" for owner in sorted(owners) if owner]
        elif more in changes:
            for column in columns[1:]:
                output.remove(column)
        # The definitions in an HDF5 file cannot be edited here.
        is_editable = not any(folder.glob("*.h5"))
        components = [
            part for tree in trees.values() for part in tree.getroot() if _is_of(part, model.name) and is_editable
        ]
        is_swept = "a sweep" in changes and not any(flag.startswith("--sweep") for flag in flags)
        flags += _set_from_outside(model.choices.shuffled("set", _quantities(components))[:2], changes, is_swept)
    for file, tree in trees.items():
        if "the order of statements" in changes:
            # The order of populations is that of jLEMS's work, but definitions may stand anywhere.
            root = tree.getroot()
            places = [k for k, part in enumerate(root) if any(_is_of(part, model.name) for model in models)]
            for place, part in zip(places, [root[k] for k in reversed(places)], strict=True):
                root[place] = part
        tree.write(file)
    return flags


def _is_of(element: Element, model: str) -> bool:
    return element.get("id", element.get("name", "")).startswith(f"{model}_")


class Quantity:
    def __init__(self, path: str, element: Element, attribute: str) -> None:
        self.path, self.element, self.attribute = f"{path}/{attribute}", element, attribute

    def __str__(self) -> str:
        return self.path


def _quantities(components: Sequence[Element], path: str = "") -> list[Quantity]:
    """Returns the quantities of some components and their parts that a chain of ids leads to."""
    quantities = []
    for part in components:
        here = f"{path}/{part.get('id')}".lstrip("/") if part.get("id") else path
        names = [name for name, value in part.items() if part.get("id") and QUANTITY.fullmatch(value)]
        quantities += [Quantity(here, part, name) for name in names] + _quantities(list(part), here) * bool(here)
    return quantities


def _set_from_outside(quantities: list[Quantity], changes: Sequence[str], is_swept: bool) -> list[str]:
    """Spoils some values in the files, and returns the flags that put them right."""
    flags = []
    for quantity in quantities:
        number, unit = QUANTITY.fullmatch(quantity.element.get(quantity.attribute)).groups()
        spoiled = f"{1.01 * float(number):.6g}{unit}"
        if is_swept and not flags:
            flags.append(f"--sweep={quantity}={spoiled},{number}{unit}")
        elif "--set" in changes:
            flags.append(f"--set={quantity}={number}{unit}")
        else:
            continue
        quantity.element.set(quantity.attribute, spoiled)
    return flags
