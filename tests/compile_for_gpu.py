"""Usage: compile_for_gpu.py SHARED NMLCC [PATTERN]. Compiles the NMODL of the corpus for a GPU, which needs no GPU.

`NVCC` names NVIDIA's compiler, if that is not on the path. `PATTERN` picks cases by their path.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import arbor

ARBOR = Path(arbor.__path__[0])
EXAMPLES = Path(__file__).resolve().parent.parent / "example"
METHODS = ["auto", "euler", "cnexp", "mixed", "rk4"]
FILES_PER_CALL = 40


def mechanisms(nmlcc: str, model: Path, *flags: str) -> list[str]:
    """Returns the text of each mechanism that a run of the model on a GPU has, merged or not."""
    texts = []
    for merging in ([], ["--super-mechanisms"]):
        with tempfile.TemporaryDirectory() as scratch:
            subprocess.run(
                [nmlcc, "bundle", model, scratch, "--force", *merging, *flags], capture_output=True, check=True
            )
            texts += [file.read_text() for file in sorted(Path(scratch, "cat").glob("*.mod"))]
    return texts


def faults_of(texts: list[str]) -> str:
    """Compiles some mechanisms, and returns the compiler's complaints, which are empty if it succeeds.

    Most of its time goes to headers, so it takes many mechanisms at once, each in its own namespace.
    """
    with tempfile.TemporaryDirectory() as scratch:
        sources = []
        for number, text in enumerate(texts):
            folder = Path(scratch, str(number))
            folder.mkdir()
            (folder / "mechanism.mod").write_text(text)
            command = [
                ARBOR / "bin/modcc",
                "-t",
                "gpu",
                "-N",
                f"arb::mechanism{number}",
                "-c",
                f"c{number}",
                "-o",
                folder,
            ]
            subprocess.run([*command, folder / "mechanism.mod"], capture_output=True, check=True)
            [source] = folder.glob("*.cu")
            # Each file defines this for its own parameters.
            sources.append(f'#include "{source}"\n#undef PPACK_IFACE_BLOCK\n')
        Path(scratch, "all.cu").write_text("".join(sources))
        flags = ["-std=c++20", "-DARB_CUDA", f"-I{ARBOR / 'include'}", "-arch=sm_70", "-Wno-deprecated-gpu-targets"]
        command = [os.environ.get("NVCC", "nvcc"), *flags, "-c", "all.cu"]
        result = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
        return result.stderr + result.stdout if result.returncode else ""


def main(shared: str, nmlcc: str, pattern: str = "") -> None:
    cases = [case["lems"] for case in json.loads(Path(shared, "corpus/cases.json").read_text())]
    models = [Path(shared, "corpus", case) for case in cases if re.search(pattern, case)]
    if not models:
        sys.exit(f"no case matches {pattern}")
    texts = [text for model in models for text in mechanisms(nmlcc, model)]
    texts += [
        text for method in METHODS for text in mechanisms(nmlcc, EXAMPLES / "LEMS_hh_cell.xml", f"--method={method}")
    ]
    for example in ("lif-network.eqs", "stdp-pair.eqs", "LEMS_ei_network.xml"):
        texts += mechanisms(nmlcc, EXAMPLES / example)
    texts = list(dict.fromkeys(texts))
    groups = [texts[first : first + FILES_PER_CALL] for first in range(0, len(texts), FILES_PER_CALL)]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        faults = [fault for fault in pool.map(faults_of, groups) if fault]
    print(f"nvcc was given {len(texts)} different mechanisms of {len(models)} cases")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main(*sys.argv[1:])
