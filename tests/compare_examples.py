"""Usage: compare_examples.py NMLCC. Holds the `.eqs` examples to Brian 2, and draws their pictures."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT, NMLCC = Path(__file__).resolve().parent.parent, Path(sys.argv[1]).resolve()
sys.path.insert(0, str(ROOT / "bench"))
import agreement  # noqa: E402

LONG = {"brunel", "competitive-stdp", "inhibitory-plasticity"}
"""For these examples, Brian's compiler takes less time than its NumPy would."""


def faults_of(name: str) -> list[str]:
    """Runs an example on both simulators, and returns each measure in which they differ."""
    example = ROOT / f"example/{name}.eqs"
    assert len(example.read_text().splitlines()) < 60, name
    with tempfile.TemporaryDirectory() as folder:
        brian = [sys.executable, ROOT / "bench/peers/brian_examples.py", name, *([] if name in LONG else ["numpy"])]
        for command in ([NMLCC, "run", example, "--plot"], brian):
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        assert list(Path(folder).glob("results/*.png")), f"{name} draws nothing"
        differences = agreement.differences(name, Path(folder))
    print(name, *(f"{what}: {difference:.1e}" for what, (difference, _) in differences.items()), sep="; ")
    return [f"{name}: {what}" for what, (difference, tolerance) in differences.items() if not difference <= tolerance]


with ThreadPoolExecutor(os.cpu_count()) as pool:
    faults = [fault for of_example in pool.map(faults_of, agreement.EXAMPLES) for fault in of_example]
assert not faults, f"these differ from Brian's: {faults}"
