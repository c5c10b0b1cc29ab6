"""Compares `nmlcc validate` with `jnml -validate`, on the files in a folder and on seeded mutations of them.

It needs Java and pyNeuroML. Both must find a file valid, valid with warnings, or invalid. A mutated file is validated
itself, or through a file that includes it, which jNeuroML treats quite differently.
"""

import argparse
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from random import Random

from file_mutations import BYTE_MUTATIONS, include_oddly, write_includer
from generator import Schema, qualified
from lxml import etree
from tree_mutations import TREE_MUTATIONS, NotApplicable, Tree
from validators import Reference, faults, nmlcc_verdicts, passes_real_command, reference_verdicts

SUFFIXES = {".nml", ".xml", ".h5"}
# A file is mutated only if it is below this size together with its includes, which keeps the run short.
LARGEST_BASE = 60_000
TRIES, TRIES_OF_ONE_ORIGIN = 2000, 50
SAMPLE = Path(__file__).with_name("network.nml")
KINDS = [*TREE_MUTATIONS, *BYTE_MUTATIONS, "include_oddly", "generate"]


@dataclass
class Case:
    file: Path
    kind: str


def copy_files(shared: Path, scratch: Path) -> list[Path]:
    def ignored(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if Path(name).suffix not in SUFFIXES and not Path(folder, name).is_dir()]

    shutil.copytree(shared, scratch, ignore=ignored, copy_function=shutil.copyfile)
    for folder in [scratch, *scratch.rglob("*/")]:
        folder.chmod(0o755)
    return sorted(path for path in scratch.rglob("*") if path.is_file())


def is_small(file: Path) -> bool:
    includes = etree.parse(file).getroot().findall(qualified("include"))
    included = [file.parent / include.get("href", "") for include in includes]
    return sum(path.stat().st_size for path in [file, *included] if path.is_file()) < LARGEST_BASE


def mutate(kind: str, bases: list[Path], name: str, schema: Schema, random: Random) -> Case:
    """Makes a mutated file, and writes it beside its base, so that its includes are still found."""
    origin = "schema" if kind == "generate" else random.choice(["schema", "sample", "shared", "shared", "shared"])
    for attempt in range(TRIES):
        base = random.choice(bases)
        if attempt and attempt % TRIES_OF_ONE_ORIGIN == 0:
            origin = random.choice(["schema", "sample", "shared"])
        source = SAMPLE if origin == "sample" else base
        root = schema.document(random) if origin == "schema" else etree.parse(source).getroot()
        etree.strip_tags(root, etree.Comment, etree.ProcessingInstruction)
        try:
            if kind in TREE_MUTATIONS:
                TREE_MUTATIONS[kind](Tree(root, random, schema))
        except NotApplicable:
            continue
        file, text = base.with_name(name), etree.tostring(root, encoding="unicode")
        file.write_bytes(BYTE_MUTATIONS[kind](text, random) if kind in BYTE_MUTATIONS else text.encode())
        if kind == "include_oddly":
            return Case(include_oddly(file, random), kind)
        if random.random() < 0.35:
            return Case(write_includer(file.with_suffix(".top.nml"), name), kind)
        return Case(file, kind)
    sys.exit(f"no file has anything for the mutation {kind}")


def print_coverage(results: list[tuple[Case, Reference]]) -> None:
    by_kind: dict[str, Counter[str]] = defaultdict(Counter)
    for case, reference in results:
        by_kind[case.kind][reference.verdict] += 1
    print(f"{'':28}  valid  warned invalid")
    for kind, counts in by_kind.items():
        print(f"{kind:28}{counts['valid']:7}{counts['warned']:8}{counts['invalid']:8}")
    rules = Counter(rule for _, reference in results for rule in reference.rules())
    print("jNeuroML named", ", ".join(f"{rule} ({count})" for rule, count in sorted(rules.items())))


def count_differences(nmlcc: Path, results: list[tuple[Case, Reference]]) -> int:
    differences = 0
    for (case, reference), verdict in zip(results, nmlcc_verdicts(nmlcc, [c.file for c, _ in results]), strict=True):
        if verdict != reference.verdict:
            differences += 1
            ours = [diagnostic["message"] for diagnostic in faults(nmlcc, case.file)][:2]
            theirs = reference.message.rpartition("!!")[2][:400]
            print(f"DIFFERS {case.file} ({case.kind})\n  nmlcc: {verdict} {ours}\n  jnml: {reference.verdict} {theirs}")
    return differences


def count_unconfirmed(results: list[tuple[Case, Reference]]) -> int:
    """Holds the driver that judges many files at once to the command that users run."""
    unconfirmed = [
        case for case, reference in results if passes_real_command(case.file) != (reference.verdict != "invalid")
    ]
    for case in unconfirmed:
        print(f"DIFFERS {case.file}: `jnml -validate` itself disagrees with Verdicts.java")
    return len(unconfirmed)


def judged(cases: list[Case]) -> list[tuple[Case, Reference]]:
    return list(zip(cases, reference_verdicts([case.file for case in cases]), strict=True))


def compare(arguments: argparse.Namespace, scratch: Path) -> int:
    random, schema = Random(arguments.seed), Schema()
    results = judged([Case(file, "unchanged") for file in copy_files(arguments.shared, scratch)])
    bases = [case.file for case, reference in results if reference.verdict != "invalid" and is_small(case.file)]
    if not bases:
        sys.exit(f"{arguments.shared} has no valid NeuroML file to compare and to mutate")
    kinds = arguments.only or KINDS
    indices = range(arguments.count)
    results += judged([mutate(kinds[k % len(kinds)], bases, f"mutant{k}.nml", schema, random) for k in indices])
    print_coverage(results)
    differences = count_differences(arguments.nmlcc.resolve(), results)
    differences += count_unconfirmed(random.sample(results, min(arguments.confirm, len(results))))
    print(f"{len(results) - arguments.count} files and {arguments.count} mutations, {differences} differences")
    return differences


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder of NeuroML files")
    parser.add_argument("nmlcc", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=500, help="how many mutations to make")
    parser.add_argument("--confirm", type=int, default=2, help="how many files also go through `jnml -validate` itself")
    parser.add_argument("--only", nargs="+", choices=KINDS)
    parser.add_argument("--keep", type=Path, help="a new folder in which all files stay")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        differences = compare(arguments, (arguments.keep or Path(temporary, "files")).resolve())
    sys.exit(1 if differences else 0)


if __name__ == "__main__":
    main()
