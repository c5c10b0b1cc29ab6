"""Finds the mechanisms that NEURON knows, their files and their variables."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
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
    def is_built_in(self) -> bool:
        return "/nrnoc/" in self.file

    @cached_property
    def _code(self) -> str:
        return re.sub(r"(?s:\bCOMMENT\b.*?ENDCOMMENT)|\bTITLE\b.*|[:?].*", "", self.text)

    def _declared(self, keywords: str) -> list[str]:
        """Lists the names that follow one of these keywords."""
        lists = re.findall(rf"\b(?:{keywords})\s+(\w+(?:\s*,\s*\w+)*)", self._code)
        return [name for each in lists for name in re.findall(r"\w+", each)]

    @property
    def may_act(self) -> bool:
        """Whether it may have a current or write a concentration, and does more than measure."""
        return self.name != "extracellular" and not self.is_artificial and (not self.text or bool(self.outputs()))

    def outputs(self) -> list[str]:
        """Lists its currents and what else it writes of an ion."""
        return self._declared("WRITE|NONSPECIFIC_CURRENT|ELECTRODE_CURRENT")

    def pointers(self) -> list[str]:
        return self._declared("POINTER")

    def function_tables(self) -> list[str]:
        """Lists those that have one argument."""
        return re.findall(r"\bFUNCTION_TABLE\s+(\w+)\s*\(\s*\w+\s*(?:\([^()]*\))?\s*\)", self._code)

    def may_change(self, name: str) -> bool:
        """Says whether its own code or the simulator may change a variable."""
        if name in ("v", "t", "dt", "diam", "area", "celsius", *self._declared("READ|WRITE")):
            return True
        statements = re.sub(r"\bPARAMETER\s*\{[^}]*\}", "", self._code)
        return bool(re.search(rf"\b{name}\s*[-+*/]?=(?!=)|state_discontinuity\s*\(\s*{name}\b", statements))

    def placed_points(self) -> list[Any]:
        """Lists its instances that are on a section, if it is a point process."""
        return (
            [each for each in h.List(self.name) if each.has_loc()] if self.is_point and not self.is_artificial else []
        )

    def variables(self, *roles: Role) -> list[Variable]:
        """Lists its variables that have one of these roles. A `POINTER` of a point process counts as assigned."""
        found = []
        for role in roles:
            for attribute, size in _listed(self.name, role):
                has_suffix = role == Role.GLOBAL or not self.is_point
                name = attribute.removesuffix(f"_{self.name}") if has_suffix else attribute
                if size == 1:
                    found.append(Variable(name, attribute, None))
                else:
                    found.extend(Variable(f"{name}[{index}]", attribute, index) for index in range(size))
        if self.is_point and Role.ASSIGNED in roles:
            found += [Variable(name, name, None) for name in self.pointers()]
        return found


@cache
def _listed(mechanism: str, role: Role) -> list[tuple[str, int]]:
    """Returns the name and the size of each variable of a mechanism that has a role."""
    standard, text = h.MechanismStandard(mechanism, int(role)), h.ref("")
    found = []
    for number in range(int(standard.count())):
        size = int(standard.name(text, number))
        found.append((text[0], size))
    return found


def list_variables_in_use(kinds: Mapping[str, Kind]) -> bool:
    """Asks NEURON for the variables of all mechanisms in the model, and says whether any was new.

    This must come before a start. NEURON takes the question for a change of the model's structure, and then forgets
    what `INITIAL` has put into a file's `LOCAL` variables and into those of each thread.
    """
    asked = _listed.cache_info().misses
    densities = {mechanism.name() for section in h.allsec() for mechanism in section(0.5)} - {"extracellular"}
    for name, kind in kinds.items():
        if h.List(name).count() if kind.is_point else name in densities and not name.endswith("_ion"):
            kind.variables(*Role)
    return _listed.cache_info().misses > asked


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
