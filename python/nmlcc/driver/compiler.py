"""Compiles native kernels, and keeps the results by a digest of everything that went into them.

It imports neither Arbor nor the rest of the driver, so that it can be at work while those are loading.
"""

from __future__ import annotations

import hashlib
import json
import os
import platform
import shlex
import shutil
import signal
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.machinery import PathFinder
from itertools import takewhile
from pathlib import Path


def _listed_flags(purpose: str) -> list[str]:
    """Returns the flags that `flags.txt` has for a purpose."""
    lines = Path(__file__).with_name("flags.txt").read_text(encoding="utf-8").splitlines()
    return next(line for line in lines if line.startswith(f"{purpose}:")).partition(":")[2].split()


HEADER = "arbor/mechanism_abi.h"
COMPILING = _listed_flags("compiling")
LINKING = _listed_flags("linking on Linux") if sys.platform == "linux" else []
IS_X86_64 = platform.machine().lower() in ("x86_64", "amd64")
FOR_THIS_PROCESSOR = _listed_flags("for this x86-64 processor" if IS_X86_64 else "for this other processor")
STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL)
NO_COMPILER = (
    "there is no C++ compiler, which the mechanisms need. Install GCC or Clang (Debian and Ubuntu: apt install g++; "
    "Fedora: dnf install gcc-c++; macOS: xcode-select --install), or set CXX to one"
)


class Failure(Exception):
    """A run cannot go on, for a reason that the message explains."""


class Refusal(Failure):
    """A tool has ended with an error, and was not stopped from outside."""


def build_ahead(bundle: Path) -> None:
    """Fills the cache for a bundle of `nmlcc run`. Any fault is left for the run itself to find."""
    spec = PathFinder.find_spec("arbor")
    mechanisms = sorted(source.stem for source in bundle.glob("native/*.cpp"))
    if not (mechanisms and spec and spec.submodule_search_locations):
        return
    with suppress(Failure, OSError):
        cache = Path(json.loads((bundle / "settings.json").read_text(encoding="utf-8"))["cache"])
        for folder in spec.submodule_search_locations:
            native_libraries(bundle, mechanisms, Path(folder, "include"), cache)


def native_libraries(bundle: Path, mechanisms: list[str], include: Path, cache: Path) -> list[Path]:
    """Returns a library for each mechanism, and compiles those that the cache lacks.

    `include` is the folder of Arbor's headers.
    """
    folder = bundle / "native"
    if not folder.is_dir():
        raise Failure("this bundle has no native kernels: write it with `nmlcc bundle --backend native`")
    compiler = find_compiler()
    headers = [*sorted(folder.glob("*.hpp")), include / HEADER]
    flags = [*COMPILING, *FOR_THIS_PROCESSOR, *LINKING]
    common = digest([*identity(compiler), *flags, processor(), *(header.read_bytes() for header in headers)])
    sources = [folder / f"{name}.cpp" for name in mechanisms]
    libraries = [cache / f"{source.stem}-{digest([common, source.read_bytes()])}.so" for source in sources]

    def build(source: Path, library: Path) -> None:
        def compile_in(scratch: Path) -> Path:
            files = [f"-I{include}", str(source), "-o", str(scratch / "kernel.so")]
            fault = f"cannot compile {source.name}"
            # Not every compiler can tell the processor. The result is kept for good, so only a second refusal counts.
            for _ in range(2):
                with suppress(Refusal):
                    execute(_command(compiler, [*COMPILING, *FOR_THIS_PROCESSOR], files), scratch, fault)
                    return scratch / "kernel.so"
            execute(_command(compiler, COMPILING, files), scratch, fault)
            return scratch / "kernel.so"

        store(library, compile_in)

    if stale := [
        (source, library) for source, library in zip(sources, libraries, strict=True) if not is_whole(library)
    ]:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(lambda pair: build(*pair), stale))
    return libraries


def _command(compiler: list[str], flags: list[str], files: list[str]) -> list[str]:
    """Returns the compiler's command line. `CXX` may be `ccache g++ -O3`, and the flags in it override ours."""
    programs = list(takewhile(lambda word: not word.startswith("-"), compiler))
    return [*programs, *flags, *compiler[len(programs) :], *files, *LINKING]


def cores() -> int:
    """Returns how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def find_compiler() -> list[str]:
    """Returns the path of the C++ compiler, and then any further words of `CXX`."""
    chosen = shlex.split(os.environ.get("CXX", ""))
    for name in chosen[:1] or ["c++", "g++", "clang++"]:
        if path := shutil.which(name):
            return [os.path.abspath(path), *chosen[1:]]
    raise Failure(f"CXX is {chosen[0]}, which does not exist, so {NO_COMPILER}" if chosen else NO_COMPILER)


def identity(compiler: list[str]) -> list[str]:
    """Returns texts that change when the compiler is replaced, or gets other arguments."""
    status = os.stat(compiler[0])
    return [os.path.realpath(compiler[0]), f"{status.st_size} {status.st_mtime_ns}", *compiler[1:]]


def processor() -> str:
    """Returns the processor's features, or else the machine's name, since the machines of a cluster share a cache."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as lines:
            return next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        return f"{platform.machine()} {platform.node()}"


def digest(parts: Iterable[str | bytes]) -> str:
    state = hashlib.sha256()
    for part in parts:
        state.update((part.encode() if isinstance(part, str) else part) + b"\0")
    return state.hexdigest()[:32]


def is_whole(library: Path) -> bool:
    """Says whether a library is there and has the digest in its `.sum`. A damaged one would crash the process."""
    try:
        return library.with_suffix(".sum").read_bytes() == digest([library.read_bytes()]).encode()
    except OSError:
        return False


def store(library: Path, build_in: Callable[[Path], Path]) -> None:
    """Puts a library into the cache. `build_in` builds it in a scratch folder, and returns its path there.

    Another run may be doing the same, so files appear only when whole.
    """
    import fcntl
    import tempfile

    try:
        library.parent.mkdir(parents=True, exist_ok=True)
        with (
            open(os.open(library.with_suffix(".lock"), os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666), "wb") as lock,
            tempfile.TemporaryDirectory(prefix="building-", dir=library.parent) as scratch,
        ):
            # Where locks do not work, the library is only built twice.
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
            if is_whole(library):
                return
            built = build_in(Path(scratch))
            Path(scratch, "sum").write_text(digest([built.read_bytes()]))
            os.replace(built, library)
            os.replace(Path(scratch, "sum"), library.with_suffix(".sum"))
            library.with_suffix(".lock").unlink(missing_ok=True)
    except OSError as error:
        # One with no number is not the system's. It may be the `TimeoutError` of a signal's handler.
        if error.errno is None:
            raise
        remedy = "Choose another with XDG_CACHE_HOME, or with --cache in a bundle"
        raise Failure(f"cannot write to the cache folder {library.parent}: {error.strerror}. {remedy}") from None


def execute(command: list[str], folder: Path, fault: str, environment: dict[str, str] | None = None) -> None:
    """Runs a tool in a folder. If that fails, the message opens with `fault`."""
    import subprocess

    # A full temporary folder is then no reason to fail, and the tool leaves nothing there.
    variables = os.environ | {"TMPDIR": str(folder)} | (environment or {})
    try:
        result = subprocess.run(
            command, cwd=folder, env=variables, capture_output=True, text=True, errors="replace", check=False
        )
    except OSError as error:
        if error.errno is None:
            raise
        raise Failure(f"{fault}: {command[0]}: {error.strerror}") from None
    # A script around the tool reports a signal as 128 more than its number.
    for number in STOPPING_SIGNALS:
        if result.returncode in (-number, 128 + number):
            raise Failure(f"{fault}: {command[0]} was stopped by {number.name}")
    if result.returncode:
        raise Refusal(f"{fault}:\n{(result.stdout + result.stderr).strip()[-4000:]}")
