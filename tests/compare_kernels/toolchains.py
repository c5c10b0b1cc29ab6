"""Builds the programs: with a C++ compiler and the shim, or with NVIDIA's compiler."""

import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent


def nvcc(architecture: str | None = None) -> list[str]:
    """Returns the command of NVIDIA's compiler: `NVCC`, or else that of this Python, or else that on the path."""
    package = importlib.util.find_spec("nvidia")
    folders = package.submodule_search_locations if package else []
    installed = [str(path) for folder in folders for path in Path(folder).glob("*/bin/nvcc")]
    program = shutil.which(os.environ.get("NVCC") or next(iter(installed), "nvcc"))
    if not program:
        sys.exit(f"There is no nvcc. Name it in NVCC, or run: pip install -r {HERE / 'requirements.txt'}")
    # The package from PyPI has its libraries in `lib`, and its compiler looks in `lib64`.
    libraries = f"-L{Path(program).resolve().parent.parent / 'lib'}"
    chosen = [f"-arch={architecture}"] if architecture else []
    return [
        program,
        "-std=c++17",
        "-x",
        "cu",
        "-Werror=all-warnings",
        "-Wno-deprecated-gpu-targets",
        libraries,
        *chosen,
    ]


def with_shim() -> list[str]:
    strict = ["-Wall", "-Wextra", "-Werror"]
    return [os.environ.get("CXX", "c++"), "-std=c++17", *strict, f"-I{HERE / 'shim'}", "-x", "c++"]


def build(compiler: Sequence[str], source: Path, program: Path) -> Path:
    """Returns the program, or ends with the compiler's complaints."""
    result = subprocess.run([*compiler, f"-I{HERE}", source, "-o", program], capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{compiler[0]} cannot build {source}:\n{(result.stdout + result.stderr)[:6000]}")
    return program


def device_name(compiler: Sequence[str], folder: Path) -> str:
    """Returns the name of the device on which the compiler's programs run, or ends by saying why there is none."""
    result = subprocess.run([build(compiler, HERE / "device.cu", folder / "device")], capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"There is no GPU to run on. CUDA says: {result.stdout.strip()}.\nWithout --gpu, a shim stands in.")
    return result.stdout.strip()
