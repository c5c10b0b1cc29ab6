"""Builds the mechanisms, and keeps the results by a digest of everything that went into them."""

from __future__ import annotations

import hashlib
import os
import platform
import shlex
import shutil
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import arbor

from .model import Failure, Model

FLAGS = ["-std=c++17", "-O2", "-shared", "-fPIC", "-fno-math-errno", "-fno-trapping-math", "-fno-exceptions", "-w"]
if sys.platform == "linux":
    # Kernels use nothing of the C++ library, and linking it takes a fifth of their time.
    FLAGS += ["-nodefaultlibs", "-Wl,--no-as-needed", "-lm", "-lc"]
FOR_THIS_PROCESSOR = "-march=native" if platform.machine().lower() in ("x86_64", "amd64") else "-mcpu=native"
NO_COMPILER = (
    "there is no C++ compiler, which the mechanisms need. Install GCC or Clang (Debian and Ubuntu: apt install g++; "
    "Fedora: dnf install gcc-c++; macOS: xcode-select --install), or set CXX to one"
)


def load(model: Model, backend: str, cache: Path) -> arbor.catalogue:
    builders = {"native": _native, "nmodl": _nmodl}
    if backend not in builders:
        raise Failure(f"the backend is 'native' or 'nmodl', not {backend!r}")
    catalogue = arbor.catalogue()
    for library in builders[backend](model, cache) if model.mechanisms else []:
        catalogue.extend(arbor.load_catalogue(str(library)), "")
    return catalogue


def _native(model: Model, cache: Path) -> list[Path]:
    """One library for each mechanism."""
    folder = model.bundle / "native"
    if not folder.is_dir():
        raise Failure("this bundle has no native kernels: write it with `nmlcc bundle --backend native`")
    compiler, include = _compiler(), _arbor_file("include/arbor/mechanism_abi.h").parent.parent
    headers = [*sorted(folder.glob("*.hpp")), include / "arbor/mechanism_abi.h"]
    common = _digest([*_identity(compiler), *FLAGS, _processor(), *(header.read_bytes() for header in headers)])
    sources = [folder / f"{name}.cpp" for name in model.mechanisms]
    libraries = [cache / f"{source.stem}-{_digest([common, source.read_bytes()])}.so" for source in sources]

    def build(source: Path, library: Path) -> None:
        def compile_in(scratch: Path) -> Path:
            command = [*compiler, *FLAGS, f"-I{include}", str(source), "-o", str(scratch / "kernel.so")]
            try:
                _execute([*command, FOR_THIS_PROCESSOR], scratch, f"cannot compile {source.name}")
            except Failure:
                # Not every compiler can tell the processor.
                _execute(command, scratch, f"cannot compile {source.name}")
            return scratch / "kernel.so"

        _store(library, compile_in)

    if stale := [
        (source, library) for source, library in zip(sources, libraries, strict=True) if not _is_whole(library)
    ]:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(lambda pair: build(*pair), stale))
    return libraries


def _nmodl(model: Model, cache: Path) -> list[Path]:
    """One library for all of cat/, from Arbor's own tool, which knows how this Arbor was built."""
    compiler, sources = _compiler(), sorted((model.bundle / "cat").glob("*.mod"))
    if missing := sorted(set(model.mechanisms) - {source.stem for source in sources}):
        raise Failure(f"there is no cat/{missing[0]}.mod. NMODL cannot carry the rk45 step: use the native backend")
    texts = [source.read_bytes() for source in sources]
    library = cache / f"nmodl-{_digest([*_identity(compiler), repr(arbor.config()), *texts])}.so"

    def build_in(scratch: Path) -> Path:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        for tool, remedy in (("cmake", "pip install cmake"), ("make", "your system's package manager")):
            if not shutil.which(tool, path=path):
                raise Failure(f"building NMODL needs {tool}. Get it with {remedy}, or use the native backend")
        print(f"building {len(sources)} NMODL mechanisms", file=sys.stderr)
        (scratch / "mod").mkdir()
        for source in sources:
            shutil.copyfile(source, scratch / "mod" / source.name)
        command = [sys.executable, str(_arbor_file("bin/arbor-build-catalogue")), "nmlcc", "mod", "--cxx", compiler[0]]
        _execute(command, scratch, "cannot build the NMODL files", {"PATH": path, "MAKEFLAGS": f"-j{cores()}"})
        return scratch / "nmlcc-catalogue.so"

    if not _is_whole(library):
        _store(library, build_in)
    return [library]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CXX", ""))
    for name in chosen[:1] or ["c++", "g++", "clang++"]:
        if path := shutil.which(name):
            return [os.path.abspath(path), *chosen[1:]]
    raise Failure(f"CXX is {chosen[0]}, which does not exist, so {NO_COMPILER}" if chosen else NO_COMPILER)


def _identity(compiler: list[str]) -> list[str]:
    status = os.stat(compiler[0])
    return [os.path.realpath(compiler[0]), f"{status.st_size} {status.st_mtime_ns}", *compiler[1:]]


def _processor() -> str:
    """Machines of a cluster share one cache."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as lines:
            return next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        return f"{platform.machine()} {platform.node()}"


def _arbor_file(relative: str) -> Path:
    """A wheel keeps Arbor's headers and tools in the package, and a build from source under its prefix."""
    for prefix in (Path(arbor.__path__[0]), Path(arbor.config()["prefix"]), Path(sys.prefix)):
        if (prefix / relative).is_file():
            return prefix / relative
    raise Failure(f"this Arbor has no {relative}. The one from `pip install arbor` does")


def _digest(parts: Iterable[str | bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update((part.encode() if isinstance(part, str) else part) + b"\0")
    return digest.hexdigest()[:32]


def _is_whole(library: Path) -> bool:
    """Loading a damaged library would crash the process."""
    try:
        return library.with_suffix(".sum").read_bytes() == _digest([library.read_bytes()]).encode()
    except OSError:
        return False


def _store(library: Path, build_in: Callable[[Path], Path]) -> None:
    """Another run may be doing the same, so files appear only when whole."""
    import tempfile

    try:
        library.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="building-", dir=library.parent) as scratch:
            built = build_in(Path(scratch))
            Path(scratch, "sum").write_text(_digest([built.read_bytes()]))
            os.replace(built, library)
            os.replace(Path(scratch, "sum"), library.with_suffix(".sum"))
    except OSError as error:
        remedy = "Choose another with XDG_CACHE_HOME, or with --cache in a bundle"
        raise Failure(f"cannot write to the cache folder {library.parent}: {error.strerror}. {remedy}") from None


def _execute(command: list[str], folder: Path, fault: str, environment: dict[str, str] | None = None) -> None:
    import subprocess

    variables = os.environ | (environment or {})
    try:
        result = subprocess.run(
            command, cwd=folder, env=variables, capture_output=True, text=True, errors="replace", check=False
        )
    except OSError as error:
        raise Failure(f"{fault}: {command[0]}: {error.strerror}") from None
    if result.returncode:
        raise Failure(f"{fault}:\n{(result.stdout + result.stderr).strip()[-4000:]}")
