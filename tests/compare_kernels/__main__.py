"""Compares the NumPy, the C++ and the CUDA of `nmlcc kernel`, on fixed examples and on seeded random components.

All three get the same parameters, inputs, spikes and random numbers. The CUDA runs on the processor through a shim, and
`nvcc` must build the same program. With --gpu, it is that build which runs. Some examples are then timed.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

import numpy as np
import programs
import toolchains
from cases import FIXED, TIMED, Case, components, random_cases
from trial import COMPARED, Trial

# A value may be off by this share of the largest that it reaches.
TOLERANCE = 1e-9
# An adaptive method turns a last bit into another choice of steps.
ADAPTIVE_TOLERANCE = 1e-7
# These states record that choice, and are no results.
INNER_STEPS = ("state.wanted_length", "state.peak_")
# A kernel may decline this share of the random components, such as those that read a sampled signal.
MOST_DECLINED = 0.15


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="compare_kernels", description=__doc__)
    parser.add_argument("nmlcc", help="the binary under test")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=18, help="how many random components")
    parser.add_argument("--also", type=Path, nargs="+", default=[], metavar="FILE", help="also take their components")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--gpu", action="store_true", help="run the CUDA on the first GPU, and fail if there is none")
    where.add_argument("--no-nvcc", action="store_true", help="use just the shim, which is quicker")
    parser.add_argument("--instances", type=int, help="how many to time (default: 4,000,000 on a GPU, and else 200)")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="work in this new folder, and leave it there")
    options = parser.parse_args()
    if not shutil.which(options.nmlcc):
        parser.error(f"cannot run {options.nmlcc}")
    if options.instances is None:
        options.instances = 4_000_000 if options.gpu else 200
    if options.instances < 200:
        parser.error("--instances must be at least 200")
    return options


def write_kernels(nmlcc: str, case: Case, folder: Path) -> Path | None:
    """Writes a component for each target, and returns its NumPy file, or `None` if all of them decline it."""
    command = [nmlcc, "kernel", case.file, "--component", case.component, "--method", case.method, "--dir", folder]
    results = [
        subprocess.run([*command, "--tolerance=1e-11", "--target", target], capture_output=True, text=True)
        for target in ("numpy", "cpp", "cuda")
    ]
    if not any(result.returncode for result in results):
        return next(folder.glob("*.py"))
    errors = {result.stderr for result in results}
    if case in FIXED or len(errors) > 1 or "error[E040]" not in results[0].stderr:
        sys.exit(f"nmlcc fails on {case}:\n" + "\n".join(errors))
    print(f"All targets decline {case}:", re.search(r"error\[E040\]: (.*)", errors.pop())[1])
    return None


def run(program: Path, file: Path, trial: Trial, *more: str) -> np.ndarray:
    """Returns the numbers that a program writes for one component."""
    command = [program, file.parent.name, *more]
    output = subprocess.run(command, input=programs.standard_input(trial), stdout=subprocess.PIPE, check=True).stdout
    return np.frombuffer(output)


@np.errstate(invalid="ignore")
def difference(trial: Trial, expected: np.ndarray, found: np.ndarray, tolerance: float) -> str | None:
    """Describes the first reading in which two targets differ."""
    names = np.array(trial.readings)
    sizes = np.where(np.isfinite(expected), abs(expected), 0).max(axis=1)
    largest = {name: sizes[names == name].max() for name in set(names)}
    allowed = tolerance * np.array([[largest[name]] for name in names])
    agrees = (abs(found - expected) <= allowed) | (found == expected) | (np.isnan(found) & np.isnan(expected))
    agrees[[name.startswith(INNER_STEPS) for name in names]] = True
    for row, column in np.argwhere(~agrees)[:1]:
        where = f"{names[row]} of instance {COMPARED[column]} in step {np.sum(names[:row] == names[row])}"
        return f"{where} is {found[row, column]}, and in C++ {expected[row, column]}"
    return None


def faults_of(case: Case, file: Path, trial: Trial, cpp: Path, cuda: Path) -> list[str]:
    try:
        expected = run(cpp, file, trial).reshape(len(COMPARED), len(trial.readings)).T
        others = {"CUDA": run(cuda, file, trial).reshape(expected.shape), "NumPy": trial.in_numpy()}
    except Exception:
        return [traceback.format_exc(limit=-2)]
    if case in FIXED and not np.isfinite(expected).all():
        return ["a value is not finite"]
    tolerance = ADAPTIVE_TOLERANCE if case.method == "rk45" else TOLERANCE
    differences = {target: difference(trial, expected, found, tolerance) for target, found in others.items()}
    return [f"in {target}, {text}" for target, text in differences.items() if text]


def compare(options: argparse.Namespace, folder: Path) -> bool:
    """Prints each fault, the times and the totals, and returns whether all is well."""
    # A missing compiler or GPU is reported before the slow work.
    nvcc = None if options.no_nvcc else toolchains.nvcc()
    device = toolchains.device_name(nvcc if options.gpu else toolchains.with_shim(), folder)
    given = [Case(file, name, "mixed") for file in options.also for name in components(options.nmlcc, file)]
    cases = [*FIXED, *given, *random_cases(options.nmlcc, folder, options.seed, options.count)]
    written = {case: write_kernels(options.nmlcc, case, folder / f"case{k}") for k, case in enumerate(cases)}
    files = {case: file for case, file in written.items() if file}
    trials = {file: Trial.of(file) for file in files.values()}
    (folder / "all.cpp").write_text(programs.source(trials, ".hpp"))
    (folder / "all.cu").write_text(programs.source(trials, ".cuh"))
    cpp = toolchains.build(toolchains.with_shim(), folder / "all.cpp", folder / "cpp")
    compiler = toolchains.nvcc("native") if options.gpu else toolchains.with_shim()
    cuda = toolchains.build(compiler, folder / "all.cu", folder / "cuda")

    failed = 0
    for case, file in files.items():
        if faults := faults_of(case, file, trials[file], cpp, cuda):
            print(f"{file.parent.name}, {case}:", *faults, sep="\n    ", flush=True)
            failed += 1
    if nvcc and not options.gpu:
        toolchains.build(nvcc, folder / "all.cu", folder / "for_a_gpu")
        print(f"nvcc has built the program of all {len(files)} components.")

    print(f"The CUDA ran on {device}. One step of one of {options.instances:,} instances takes these ns:")
    print(f"{'step':>10}{'advance':>10}")
    for case in TIMED:
        seconds = run(cuda, files[case], trials[files[case]], str(options.instances))
        print(*(f"{1e9 * one / programs.TIMED_STEPS / options.instances:10.4g}" for one in seconds), "  ", case, sep="")
    declined = len(cases) - len(files)
    print(f"{len(files) - failed} passed, {failed} failed, {declined} declined by all targets")
    return not failed and declined <= MOST_DECLINED * len(cases)


def main() -> int:
    options = parse_options()
    if options.keep:
        options.keep.mkdir(parents=True)
        return 0 if compare(options, options.keep.resolve()) else 1
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if compare(options, Path(scratch)) else 1


if __name__ == "__main__":
    sys.exit(main())
