"""Characterises every cell below a folder with no options, and prints a table. It fails if any file has an error."""

import argparse
import json
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

CELL = re.compile(r"<(cell|cell2CaPools|\w+Cell\w*|pointCell\w+|\w+_(curr|cond)_\w+)\s[^>]*\bid\s*=")
"""Finds the element of a cell."""

COLUMNS = {
    "rest mV": ("resting_potential", 1e-3),
    "R Mohm": ("input_resistance", 1e6),
    "tau ms": ("time_constant", 1e-3),
    "rheo pA": ("rheobase", 1e-12),
    "spont Hz": ("spontaneous_rate", 1),
    "hold pA": ("holding_current", 1e-12),
    "held mV": ("held.potential", 1e-3),
    "sag": ("sag.ratio", 1),
    "res Hz": ("impedance.resonance_frequency", 1),
    "most Hz": ("fi_curve.rates", 1),
    "thr mV": ("spike.threshold", 1e-3),
    "amp mV": ("spike.amplitude", 1e-3),
    "width ms": ("spike.half_width", 1e-3),
    "adapt": ("adaptation.ratio", 1),
    "dt us": ("time_step", 1e-6),
    "step s": ("step.duration", 1),
}
"""For each heading, the key in a cell's entry and the size of the unit. A list shows its greatest number."""


def show(entry: dict[str, Any], key: str, unit: float) -> str:
    value: Any = entry
    for part in key.split("."):
        value = (value or {}).get(part)
    if value is None:
        return "-"
    # A cell with other units shows its numbers as they are.
    is_other = entry["current_unit"] != "A" if unit in (1e6, 1e-12) else entry["voltage_unit"] != "V"
    is_time = key in ("time_constant", "spike.half_width", "time_step")
    number = max(value) if isinstance(value, list) else value
    return f"{number:.4g}*" if is_other and unit != 1 and not is_time else f"{number / unit:.4g}"


def processor_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("nmlcc", type=Path)
    parser.add_argument("--match", default="", help="take only the files whose path matches this regular expression")
    parser.add_argument("--keep", type=Path, help="keep the results with their figures below this folder")
    arguments = parser.parse_args()
    files = [path for path in sorted(arguments.folder.rglob("*")) if path.suffix in (".nml", ".xml")]
    files = [
        path
        for path in files
        if re.search(arguments.match, str(path)) and CELL.search(path.read_text(errors="replace"))
    ]
    print(f"{'':30}", *(f"{heading:>9}" for heading in COLUMNS))
    failures = 0
    for path in files:
        name = str(path.relative_to(arguments.folder))
        with tempfile.TemporaryDirectory() as scratch:
            folder = arguments.keep / name.replace("/", "_") if arguments.keep else Path(scratch)
            command = [
                arguments.nmlcc,
                "characterise",
                path,
                "--dir",
                folder,
                *([] if arguments.keep else ["--no-plot"]),
            ]
            before = processor_time()
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            print(f"{name} ({processor_time() - before:.1f} s of the processor)")
            for line in done.stderr.splitlines():
                if line.startswith(("error", "warning: ")):
                    print(f"  {line}")
            if done.returncode:
                failures += 1
                continue
            summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        for entry in summary.get("subjects", [summary]):
            print(
                f"  {entry['name'][:28]:28}", *(f"{show(entry, *column):>9}" for column in COLUMNS.values()), flush=True
            )
    print(f"{len(files)} files, of which {failures} have an error. A number with * is in its cell's own unit.")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
