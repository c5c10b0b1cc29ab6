"""Builds the C++ program of `bundle --standalone`, and holds its files to those of `nmlcc run`.

Usage: standalone.py NMLCC [ROOT]. The library in Arbor's wheel needs GCC 14. ROOT is a system that has it, to `chroot`
into; the default is this one.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import arbor
import numpy as np

HERE = Path(__file__).resolve().parent
NMLCC = Path(sys.argv[1]).resolve()
ROOT = Path(sys.argv[2] if len(sys.argv) > 2 else "/").resolve()
TIMED_SPIKES_AND_RATES = """
model Leaky { d/dt v: volt = (20 mV - v) / 10 ms, init = random() * 10 mV; spike when v > 10 mV { v = 0; } }
group cells[3] = Leaky();
record spikes of cells to "spikes.dat";
record rate of cells to "rates.dat", bin = 4 ms;
record rate of cells to "late-rates.dat", bin = 4 ms, from = 5 ms;
record spikes of cells to "late.dat", from = 5 ms;
run 99 ms, step = 0.5 ms, method = rk45;
"""


def inside(path: Path) -> Path:
    """Returns the name that a path has within the `chroot`."""
    return Path("/") / path.relative_to(ROOT)


def execute(*command: str | Path, status: int = 0, folder: Path | None = None) -> str:
    """Runs a command that must end with this status, and returns its standard error."""
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert result.returncode == status, f"{command} gave {result.returncode}:\n{result.stdout}{result.stderr}"
    return result.stderr


def execute_inside(*command: str | Path, status: int = 0) -> str:
    return execute(*(["chroot", ROOT] if Path("/") != ROOT else []), *command, status=status)


def build_program(folder: Path, model: Path) -> Path:
    """Bundles a model and builds its program. Returns the build folder, as it is named within the `chroot`."""
    execute(NMLCC, "bundle", model, folder / "a bundle", "--standalone", "--super-mechanisms")
    source, build = inside(folder / "a bundle"), inside(folder / "build")
    execute_inside("cmake", "-S", source, "-B", build, f"-DCMAKE_PREFIX_PATH={inside(folder / 'arbor')}")
    execute_inside("cmake", "--build", build, "--parallel", "2")
    return build


def files(folder: Path) -> list[Path]:
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


def assert_same(folder: Path, lems: Path, program_flags: Sequence[str] = (), flags: Sequence[str] = ()) -> None:
    """Holds the program's files to those of `nmlcc run`. Both get `flags`, and only the program `program_flags`."""
    found, expected = (Path(tempfile.mkdtemp(dir=folder)) for _ in range(2))
    execute_inside(inside(folder / "build/main"), "--output", inside(found), *program_flags, *flags)
    execute(NMLCC, "run", lems, "--engine=arbor", "--python", sys.executable, *flags, folder=expected)
    assert files(found) == files(expected) != []
    for name in files(expected):
        ours, theirs = np.loadtxt(found / name), np.loadtxt(expected / name)
        assert ours.shape == theirs.shape and len(ours) > 10, name
        assert (abs(ours - theirs) <= 1e-9 * abs(theirs).max(axis=0)).all(), name
        print(f"{name}: the same {len(ours)} rows, with {[*program_flags, *flags]}")


with tempfile.TemporaryDirectory(dir=ROOT / "tmp") as scratch:
    folder, lems = Path(scratch), HERE / "models/LEMS_mixed_network.xml"
    for part in ("include", "lib64"):
        shutil.copytree(Path(arbor.__path__[0], part), folder / "arbor" / part)
    build = build_program(folder, lems)
    assert_same(folder, lems)
    assert_same(folder, lems, ["net"], ["--seed", "5", "--step", "0.02", "--duration", "150", "--threads", "2"])
    assert "no simulation `other`" in execute_inside(build / "main", "other", status=2)
    assert "not a value for --step" in execute_inside(build / "main", "--step", "0", status=2)

    linked, outside = folder / "linked", folder / "outside"
    for made in (linked, outside):
        made.mkdir()
    (linked / "results").symlink_to("../outside")
    assert "symbolic link" in execute_inside(build / "main", "--output", inside(linked), status=1)
    assert files(outside) == []
    execute_inside(build / "main", "--write-anywhere", "--output", inside(linked))
    assert files(outside) != []

    failed = folder / "failed"
    assert "became NaN" in execute_inside(build / "main", "doomed", "--output", inside(failed), status=1)
    table = folder / "a bundle/net/net/connections.npy"
    table.write_bytes(table.read_bytes()[:-8])
    assert "connections.npy is damaged" in execute_inside(build / "main", "--output", inside(failed), status=1)
    assert files(failed) == []

    table.unlink()
    (folder / "model.eqs").write_text(TIMED_SPIKES_AND_RATES)
    build_program(folder, folder / "model.eqs")
    assert_same(folder, folder / "model.eqs")
