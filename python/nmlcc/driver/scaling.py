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
    """Returns the names of the channel whose amount a parameter is, or none if it is no amount.

    A channel goes by its mechanism's name and by its id. In a super-mechanism, these open the parameter's name.
    """
    member, _, amount = parameter.rpartition("_")
    return {member or mechanism, SUFFIX.sub("", member or mechanism)} if amount in AMOUNTS else set()


def factor(scale: dict[str, float], mechanism: str, parameter: str) -> float:
    """Returns the factor on a parameter. Of two names for its channel, the longer counts."""
    names = sorted(names_of(mechanism, parameter) & scale.keys(), key=len)
    return scale[names[-1]] if names else 1.0


def scaled(decor: str, scale: dict[str, float], catalogue: arbor.catalogue) -> str:
    """Returns the text of a decor with its conductances scaled.

    A super-mechanism that was edited under an earlier release has its conductances built in, so those are left out.
    """
    built_in: set[str] = set()

    @functools.cache
    def is_built_in(mechanism: str, name: str) -> bool:
        is_of_member = name not in AMOUNTS and bool(names_of(mechanism, name))
        return is_of_member and mechanism in catalogue and name not in catalogue[mechanism].parameters

    def in_mechanism(match: re.Match[str]) -> str:
        mechanism, values = match[1], ""
        for name, value in VALUE.findall(match[2]):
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
    """Fails for a negative factor, and for a channel that no cell has, whose factor would change nothing."""
    if not scale:
        return
    for name, value in scale.items():
        if not value >= 0:
            raise Failure(f"the factor for {name} must be 0 or more")
    channels: set[str] = set()
    cells = {population["cell"]["name"]: population["cell"] for population in model.populations}
    for cell in cells.values():
        if cell["kind"] == "cable":
            decor = (model.bundle / f"acc/{cell['name']}.acc").read_text(encoding="utf-8")
            given = [(name, key) for name, values in MECHANISM.findall(decor) for key, _ in VALUE.findall(values)]
            noisy = (paint["mechanism"] for paint in cell.get("noisy", []))
            given += [(mechanism["name"], key) for mechanism in noisy for key in mechanism["values"]]
            channels.update(*(names_of(*pair) for pair in given))
    if unknown := sorted(scale.keys() - channels):
        listed = ", ".join(sorted(channels)) or "none"
        raise Failure(f"no cell has a channel {unknown[0]} to scale. There are: {listed}")
