"""Builds Arbor with MPI, and checks that a bundle writes the same files on 1, 2 and 4 ranks.

Usage: cluster.py NMLCC [FOLDER]. It needs Open MPI and Python's headers (Debian: libopenmpi-dev, python3-dev). The
build takes a few minutes, and stays in FOLDER, by default target/arbor-mpi. With --build in the place of NMLCC, it only
builds.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
NMLCC = Path(sys.argv[1]).resolve()
FOLDER = Path(sys.argv[2] if len(sys.argv) > 2 else HERE.parent / "target/arbor-mpi").resolve()
PYTHON = FOLDER / "python/bin/python"

# Arbor's build fetches its libraries from their repositories. So that PyPI is enough, they come from the source
# package of an older Arbor, which holds them.
ARBOR, LIBRARIES = "0.12.1", "0.10.0"
# modcc has nothing to do with MPI, so it comes ready from this wheel.
MODCC = "0.12.2"
# PyPI has no source of 0.12.2, and only the wheel of 0.12.1 is at fault.
os.environ["NMLCC_OWN_ARBOR"] = "1"
FIND_PACKAGE = """
macro(CPMFindPackage _ name)
  if(${name} STREQUAL pybind11)
    find_package(pybind11 CONFIG REQUIRED)
  else()
    string(REPLACE nlohmann_ "" folder ${name})
    set(${name}_SOURCE_DIR "${LIBRARIES}/${folder}")
    set(${name}_ADDED TRUE)
    if(${name} MATCHES "json|fmt|units")
      add_subdirectory("${LIBRARIES}/${folder}" ${folder} EXCLUDE_FROM_ALL)
    endif()
  endif()
endmacro()
"""
DENSE_MAP = """
#include <string_view>
#include <unordered_map>
namespace ankerl::unordered_dense {
template <class Key, class Value, class Hash> using map = std::unordered_map<Key, Value, Hash>;
namespace detail::wyhash {
inline std::size_t hash(const void* key, std::size_t size) {
    return std::hash<std::string_view>{}({static_cast<const char*>(key), size});
}}}
"""
EDITS = [
    ("arbor/label_resolution.cpp", "extract(key)->second", "extract(key).mapped()"),
    ("arbor/include/arbor/adex_cell.hpp", "-70_mV", "-70.0*U::mV"),
    ("python/cells.cpp", "return arb::adex_cell{", "return new arb::adex_cell{"),
    ("python/CMakeLists.txt", "add_subdirectory(test)", ""),
]
# Most of the compiler's time goes to headers and their templates, so it takes the sources of each large target as one
# file. The sources that are named here define a name that another one defines too, and are compiled alone.
COMPILE_AS_ONE = """
set_target_properties(arbor pyarb_obj PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
file(GLOB alone arbor/morph/*.cpp arbor/mechcat.cpp arbor/simulation.cpp arbor/communication/mpi_context.cpp)
set_source_files_properties(${alone} TARGET_DIRECTORY arbor PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
foreach(target arbor arborio)
  target_precompile_headers(${target} PRIVATE <algorithm> <any> <functional> <iostream> <memory> <sstream> <variant>
                            <arbor/morph/morphology.hpp> <arbor/morph/primitives.hpp>)
endforeach()
"""
OPTIONS = {
    "ARB_WITH_MPI": "ON",
    "ARB_WITH_PYTHON": "ON",
    "ARB_BUILD_PYTHON_STUBS": "OFF",
    "BUILD_TESTING": "OFF",
    "BUILD_DOCUMENTATION": "OFF",
    "UNITS_ENABLE_TESTS": "OFF",
    "UNITS_PROJECT_NAME": "units",
    "CMAKE_BUILD_TYPE": "Release",
    "CMAKE_CXX_FLAGS_RELEASE": "-O0 -DNDEBUG",
    "CMAKE_INTERPROCEDURAL_OPTIMIZATION": "OFF",
    "CMAKE_POLICY_VERSION_MINIMUM": "3.5",
    "CMAKE_POSITION_INDEPENDENT_CODE": "ON",
    "CMAKE_SKIP_INSTALL_RULES": "ON",
}
ONE_GPU = """
import arbor
from nmlcc_driver.cluster import Cluster
from nmlcc_driver.command import reporting_faults

arbor.env.find_private_gpu = lambda communicator: -communicator.rank
with reporting_faults():
    Cluster.current = Cluster.join()
    Cluster.current.context(1, gpu=True)
"""


def execute(*command: str | Path, folder: Path | None = None, succeeds: bool = True) -> str:
    """Runs a command that must succeed, or else must fail, and returns all that it printed."""
    result = subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False
    )
    assert (result.returncode == 0) == succeeds, f"{command} gave {result.returncode}:\n{result.stdout[-6000:]}"
    return result.stdout.strip()


def fetch(version: str) -> Path:
    """Unpacks the source of a version of Arbor afresh, and returns its folder."""
    archive = FOLDER / f"arbor-{version}.tar.gz"
    if not archive.exists():
        execute(PYTHON, "-m", "pip", "download", "--no-deps", "--no-binary=arbor", f"arbor=={version}", folder=FOLDER)
    with tarfile.open(archive) as files:
        files.extractall(FOLDER, filter="data")
    return FOLDER / f"arbor-{version}"


def build_arbor() -> None:
    execute(sys.executable, "-m", "venv", FOLDER / "python")
    site = Path(execute(PYTHON, "-c", "import sysconfig; print(sysconfig.get_path('platlib'))"))
    if (site / "arbor/__init__.py").exists():
        return
    execute(PYTHON, "-m", "pip", "install", "cmake>=4", "mpi4py", "numpy", "pybind11>=3")
    wheel = FOLDER / "wheel"
    execute(PYTHON, "-m", "pip", "install", "--no-deps", "--upgrade", f"--target={wheel}", f"arbor=={MODCC}")
    source, libraries, build = fetch(ARBOR), fetch(LIBRARIES) / "ext", FOLDER / "build"
    (source / "cmake/CPM.cmake").write_text(FIND_PACKAGE)
    (libraries / "unordered_dense/include/ankerl").mkdir(parents=True, exist_ok=True)
    (libraries / "unordered_dense/include/ankerl/unordered_dense.h").write_text(DENSE_MAP)
    for name, old, new in EDITS:
        text = (source / name).read_text()
        assert old in text, name
        (source / name).write_text(text.replace(old, new))
    with (source / "CMakeLists.txt").open("a") as project:
        project.write(COMPILE_AS_ONE)

    places = {
        "ARB_MODCC": wheel / "arbor/bin/modcc",
        "LIBRARIES": libraries,
        "Python3_EXECUTABLE": PYTHON,
        "pybind11_ROOT": site / "pybind11",
    }
    cmake = PYTHON.with_name("cmake")
    execute(cmake, "-S", source, "-B", build, *(f"-D{name}={value}" for name, value in (OPTIONS | places).items()))
    execute(cmake, "--build", build, "--target", "pyarb", "--parallel", str(os.cpu_count()))
    shutil.copytree(source / "arbor/include", site / "arbor/include", dirs_exist_ok=True)
    shutil.copytree(build / "python/arbor", site / "arbor", dirs_exist_ok=True)


def run_on(ranks: int, script: Path, *flags: str, succeeds: bool = True) -> tuple[dict[str, str], str]:
    """Runs a script under MPI. Returns the text of each file that it writes, and what it prints."""
    folder = Path(tempfile.mkdtemp(dir=script.parent.parent))
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks)]
    printed = execute(*launcher, PYTHON, script, *flags, folder=folder, succeeds=succeeds)
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}, printed


def assert_same_on_all_ranks(script: Path, *flags: str) -> None:
    expected, _ = run_on(1, script, *flags)
    assert expected and all(text.count("\n") > 10 for text in expected.values())
    for ranks in (2, 4):
        found, _ = run_on(ranks, script, *flags)
        assert sorted(found) == sorted(expected)
        for name, text in expected.items():
            same = found[name] == text
            assert same, f"{name} differs on {ranks} ranks"
            print(f"{name}: the same {len(text.splitlines())} rows on 1 and {ranks} ranks")


build_arbor()
if sys.argv[1] == "--build":
    sys.exit()
with tempfile.TemporaryDirectory() as scratch:
    mixed, balanced = Path(scratch, "mixed"), Path(scratch, "balanced")
    execute(NMLCC, "bundle", HERE / "models/LEMS_mixed_network.xml", mixed, "--backend=native")
    execute(NMLCC, "bundle", HERE.parent / "example/LEMS_ei_network.xml", balanced, "--backend=native")
    cache = f"--cache={scratch}/cache"
    assert_same_on_all_ranks(mixed / "main.net.py", cache)
    assert_same_on_all_ranks(balanced / "main.ei.py", cache)

    files, printed = run_on(2, mixed / "main.doomed.py", cache, succeeds=False)
    assert all(name.endswith(".partial") for name in files) and printed.count("became NaN") == 1, (list(files), printed)
    assert files == run_on(1, mixed / "main.doomed.py", cache, succeeds=False)[0]

    # This Arbor has no GPU, so the script stands in for a node that has one.
    with_one_gpu = mixed / "one_gpu.py"
    with_one_gpu.write_text(ONE_GPU)
    _, printed = run_on(2, with_one_gpu, succeeds=False)
    assert printed.count("1 of the 2 ranks would have no GPU") == 1, printed
