"""Multiplies the conductances of channels by the factors that a script gives."""

from __future__ import annotations

import functools
import re
import sys

import arbor

from .model import Failure, Model

AMOUNTS = ("conductance", "permeability")
SUFFIX = re.compile(r"_(nernst|ghk|vshift)\w*$")
"""What a mechanism's name has behind the id of its channel."""
MECHANISM = re.compile(r'\(mechanism "([^"]*)"((?:\s*\("[^"]*"\s[^)]*\))*)')
OF_MEMBER = re.compile(r'_(conductance|permeability)"')
VALUE = re.compile(r'\("([^"]*)"\s([^)]*)\)')


def names_of(mechanism: str, parameter: str) -> set[str]:
    """Those of the channel whose amount a parameter is, if it is one. In a super-mechanism, the parameter has them."""
    member, _, amount = parameter.rpartition("_")
    return {member or mechanism, SUFFIX.sub("", member or mechanism)} if amount in AMOUNTS else set()


def factor(scale: dict[str, float], mechanism: str, parameter: str) -> float:
    names = sorted(names_of(mechanism, parameter) & scale.keys(), key=len)
    return scale[names[-1]] if names else 1.0


def scaled(decor: str, scale: dict[str, float], catalogue: arbor.catalogue) -> str:
    """A super-mechanism that was edited under an earlier release has its conductances built in, and takes none."""
    built_in: set[str] = set()

    @functools.cache
    def is_built_in(mechanism: str, name: str) -> bool:
        is_of_member = name not in AMOUNTS and bool(names_of(mechanism, name))
        return is_of_member and mechanism in catalogue and name not in catalogue[mechanism].parameters

    def in_mechanism(found: re.Match[str]) -> str:
        mechanism, values = found[1], ""
        for name, value in VALUE.findall(found[2]):
            times = factor(scale, mechanism, name)
            if times == 1 and is_built_in(mechanism, name):
                built_in.add(f"{name} of {mechanism}")
            else:
                values += f' ("{name}" {value if times == 1 else float(value) * times})'
        return f'(mechanism "{mechanism}"{values}'

    decor = MECHANISM.sub(in_mechanism, decor) if scale or OF_MEMBER.search(decor) else decor
    if built_in:
        print(
            f"warning: these are no parameters, so the decor does not set them: {', '.join(sorted(built_in))}",
            file=sys.stderr,
        )
    return decor


def check(model: Model, scale: dict[str, float]) -> None:
    """A name that no cell has would change nothing."""
    if not scale:
        return
    for name, value in scale.items():
        if not value >= 0:
            raise Failure(f"the factor for {name} must be 0 or more")
    known: set[str] = set()
    cells = {population["cell"]["name"]: population["cell"] for population in model.populations}
    for cell in cells.values():
        if cell["kind"] == "cable":
            decor = (model.bundle / f"acc/{cell['name']}.acc").read_text(encoding="utf-8")
            given = [(name, key) for name, values in MECHANISM.findall(decor) for key, _ in VALUE.findall(values)]
            noisy = (paint["mechanism"] for paint in cell.get("noisy", []))
            given += [(mechanism["name"], key) for mechanism in noisy for key in mechanism["values"]]
            known.update(*(names_of(*pair) for pair in given))
    if unknown := sorted(scale.keys() - known):
        raise Failure(f"no cell has a channel {unknown[0]} to scale. There are: {', '.join(sorted(known)) or 'none'}")
