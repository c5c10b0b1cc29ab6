"""A .mod file that is being put together."""

from collections import defaultdict
from pathlib import Path
from random import Random


class ModFile:
    def __init__(self, keyword: str, name: str) -> None:
        self.name = name
        self.blocks: dict[str, list[str]] = defaultdict(list)
        # The blocks that have a name, as whole texts.
        self.routines: list[str] = []
        self.preamble: list[str] = []
        self.add("NEURON", f"{keyword} {name}")
        self.add("ASSIGNED", "v (mV)")

    def add(self, block: str, *lines: str) -> None:
        self.blocks[block].extend(lines)

    def parameter(self, name: str, value: float, unit: str = "1") -> str:
        self.add("NEURON", f"RANGE {name}")
        self.add("PARAMETER", f"{name} = {value:.4g} ({unit})")
        return name

    def declare(self, line: str) -> None:
        """Declares a variable in ASSIGNED, unless it is there already."""
        if line not in self.blocks["ASSIGNED"]:
            self.add("ASSIGNED", line)

    def routine(self, heading: str, *lines: str) -> None:
        self.routines.append(braced(heading, list(lines)))

    def write(self, folder: Path, random: Random) -> None:
        """Writes the file with any line ends, Latin-1 in its comments, and at times an included file."""
        order = ["NEURON", "UNITS", "PARAMETER", "STATE", "ASSIGNED", "BREAKPOINT"]
        declarations = [braced(block, self.blocks[block]) for block in order if self.blocks[block]]
        code = [braced("INITIAL", self.blocks["INITIAL"])]
        if self.routines and random.random() < 0.3:
            (folder / f"{self.name}.inc").write_text(self.routines.pop() + "\n")
            code.append(f'INCLUDE "{self.name}.inc"')
        code += self.routines
        random.shuffle(code)
        credit = random.choice([": by A. Müller", "COMMENT\nat 22 °C { \nENDCOMMENT", "? interface"])
        text = "\n".join([f"TITLE {self.name}", credit, *self.preamble, *declarations, *code, ""])
        (folder / f"{self.name}.mod").write_bytes(text.replace("\n", random.choice(["\n", "\r\n"])).encode("latin-1"))


def braced(heading: str, lines: list[str]) -> str:
    return "\n".join([f"{heading} {{", *(f"    {line}" for line in lines), "}"])


def between(random: Random, low: float, high: float) -> str:
    """Returns a number as a file would have it, in brackets if it is negative."""
    text = f"{random.uniform(low, high):.3g}"
    return f"({text})" if text.startswith("-") else text
