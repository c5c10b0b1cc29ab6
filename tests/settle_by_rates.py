"""Settles a case whose spikes depend on the reference's random stream, by comparing firing rates over ten seeds.

It needs pyNeuroML, Java, and a NEURON that accepts the export. The mean rate of each checked trace, and of all voltage
traces together, must agree within three standard errors of their difference.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SEEDS = range(1, 11)


def count_spikes(path, threshold=0.0):
    values = np.loadtxt(path, usecols=1)
    return np.count_nonzero((values[:-1] <= threshold) & (values[1:] > threshold))


def measure(command, lems, files):
    tools = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {"NEURON_HOME": sys.prefix} | dict(os.environ) | {"PATH": tools}
    for name in set().union(*files.values()):
        (lems.parent / name).unlink(missing_ok=True)
    subprocess.run(command, cwd=lems.parent, env=environment, check=True, capture_output=True)
    return [np.mean([count_spikes(lems.parent / name) for name in names]) for names in files.values()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("case")
    parser.add_argument("--nmlcc", type=os.path.abspath, required=True)
    parser.add_argument("--backend", action="append")
    options = parser.parse_args()
    case = next(
        case for case in json.loads((options.corpus / "cases.json").read_text()) if case["lems"] == options.case
    )
    backends = options.backend or ["native"]
    with tempfile.TemporaryDirectory() as scratch:
        repository = Path(options.case).parts[0]
        shutil.copytree(options.corpus / repository, Path(scratch, repository), copy_function=shutil.copyfile)
        for folder, _, _ in os.walk(scratch):
            os.chmod(folder, 0o755)
        lems = Path(scratch, options.case)
        text = re.sub(r"(?s)<!--.*?-->", "", lems.read_text(encoding="latin-1"))
        voltages = re.findall(r'fileName="([^"]+)"[^>]*>\s*<OutputColumn[^>]*quantity="[^"]*/v"', text)
        files = {check["name"]: [check["file"]] for check in case["checks"]} | {f"all {len(voltages)} cells": voltages}
        measure(["pynml", lems.name, "-java_max_memory", "4G", "-nogui", "-neuron", "-compile"], lems, {})
        script = lems.with_name(f"{lems.stem}_nrn.py")
        exported = script.read_text()
        results = {name: [] for name in ["neuron", *backends]}
        for seed in SEEDS:
            script.write_text(re.sub(r"\bseed=\d+", f"seed={seed}", exported))
            results["neuron"].append(measure([sys.executable, script.name], lems, files))
            for backend in backends:
                command = [options.nmlcc, "run", lems.name, f"--seed={seed}", f"--backend={backend}", "--threads=1"]
                results[backend].append(measure(command, lems, files))

    agree = []
    for backend in backends:
        for name, ours, theirs in zip(
            files, np.transpose(results[backend]), np.transpose(results["neuron"]), strict=True
        ):
            errors = [values.std(ddof=1) / np.sqrt(len(values)) for values in (ours, theirs)]
            agree.append(theirs.mean() > 0 and abs(ours.mean() - theirs.mean()) <= 3 * np.hypot(*errors))
            print(
                f"{name}: {backend} {ours.mean():.2f} ± {errors[0]:.2f}, "
                f"NEURON {theirs.mean():.2f} ± {errors[1]:.2f} spikes"
            )
    sys.exit(0 if all(agree) else "the rates differ")


if __name__ == "__main__":
    main()
