"""Finds the mechanisms that NEURON knows, their files and their variables."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from neuron import h


class Role(IntEnum):
    """The kinds of variable that NEURON's `MechanismStandard` lists."""

    GLOBAL = -1
    PARAMETER = 1
    ASSIGNED = 2
    STATE = 3


@dataclass(frozen=True)
class Variable:
    """One number of a mechanism."""

    name: str
    """Its name in the .mod file, with the index if it is part of an array."""
    attribute: str
    index: int | None

    def read(self, holder: Any) -> float | None:
        """Returns its value in a segment, in a point process or in hoc, or None if it has no finite one."""
        try:
            value = getattr(holder, self.attribute)
            number = float(value if self.index is None else value[self.index])
        except (AttributeError, LookupError, RuntimeError, TypeError, ValueError):
            # A POINTER that points nowhere cannot be read.
            return None
        return number if math.isfinite(number) else None

    def write(self, holder: Any, value: float) -> None:
        """Sets its value in a segment, in a point process or in hoc."""
        if self.index is None:
            setattr(holder, self.attribute, value)
        else:
            getattr(holder, self.attribute)[self.index] = value


@dataclass(frozen=True)
class Kind:
    """A mechanism as NEURON has it loaded."""

    name: str
    is_point: bool
    is_artificial: bool
    receives_events: bool
    file: str
    """Where its .mod file was when it was compiled."""
    text: str
    """The NMODL that was compiled. It is empty for an ion, and for a mechanism that was made in another way."""

    @property
    def may_act(self) -> bool:
        """Whether it may have a current or write a concentration, and does more than measure."""
        words = ("WRITE", "NONSPECIFIC_CURRENT", "ELECTRODE_CURRENT")
        return self.name != "extracellular" and (not self.text or any(word in self.text for word in words))

    def variables(self, *roles: Role) -> list[Variable]:
        """Lists its variables that have one of these roles."""
        found = []
        text = h.ref("")
        for role in roles:
            standard = h.MechanismStandard(self.name, int(role))
            for number in range(int(standard.count())):
                size = int(standard.name(text, number))
                attribute = text[0]
                has_suffix = role == Role.GLOBAL or not self.is_point
                name = attribute.removesuffix(f"_{self.name}") if has_suffix else attribute
                if size == 1:
                    found.append(Variable(name, attribute, None))
                else:
                    found.extend(Variable(f"{name}[{index}]", attribute, index) for index in range(size))
        return found


def loaded() -> dict[str, Kind]:
    """Returns all mechanisms that NEURON has, by name."""
    kinds = {}
    name = h.ref("")
    for is_point in (False, True):
        listing = h.MechanismType(int(is_point))
        for index in range(int(listing.count())):
            listing.select(index)
            listing.selected(name)
            is_artificial = is_point and bool(listing.is_artificial(index))
            receives_events = is_point and bool(listing.is_netcon_target(index))
            file, text = _source(listing)
            kinds[name[0]] = Kind(name[0], is_point, is_artificial, receives_events, file, text)
    return kinds


def _source(listing: Any) -> tuple[str, str]:
    """Returns the path and the text of the selected mechanism, as far as NEURON can give them."""
    file = listing.file() or ""
    try:
        return file, listing.code() or ""
    except (UnicodeError, RuntimeError, SystemError):
        # Python takes only UTF-8 from NEURON. The file itself is then read.
        return file, ""


def values(variables: Iterable[Variable], holder: Any) -> dict[str, float]:
    """Returns those of the variables that have a finite value, by name."""
    return {variable.name: value for variable in variables if (value := variable.read(holder)) is not None}
