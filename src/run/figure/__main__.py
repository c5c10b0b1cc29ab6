"""Usage: python -m figure FOLDER PICTURE. Draws the summary and the traces of `nmlcc characterise` as one figure."""

import sys
import warnings
from pathlib import Path

from matplotlib import rcParams

from . import cells, channels, trees
from .page import STYLE, Page
from .subjects import Subject, read


def main(folder: Path, picture: Path) -> None:
    rcParams.update(STYLE)
    # A letter that the font lacks is drawn as a box.
    warnings.filterwarnings("ignore", "Glyph")
    subjects, count = read(folder)
    page = Page()
    if len(subjects) == 1:
        page.add_heading(subjects[0].name, size=10)
    else:
        page.add_key(subjects)
    # Only cells whose quantities have the same dimensions can share axes.
    groups: dict[tuple[str, ...], list[Subject]] = {}
    failed = [subject for subject in subjects if not subject.get("voltage_unit") and not subject.get("iv_curve")]
    for subject in (subject for subject in subjects if subject not in failed):
        groups.setdefault(tuple(map(subject.get, ["kind", "voltage_unit", "current_unit"])), []).append(subject)
    for (kind, *_), group in groups.items():
        if len(groups) > 1:
            page.add_heading(", ".join(subject.name for subject in group))
        if kind == "channel":
            channels.add(page, group)
            continue
        units = cells.Units.of(group)
        cells.add_panels(page, group, units)
        trees.add_panels(page, group, units)
        cells.add_table(page, group, units)
    for subject in failed:
        page.add_note(f"{subject.name}: {subject.get('reasons.iv_curve')}")
    if count > len(subjects):
        page.add_note(f"These are the first {len(subjects)} of {count}. The summary has them all.")
    metadata = {"Software" if picture.suffix == ".png" else "Date": None}
    page.finish().savefig(picture, dpi=250, metadata=metadata, bbox_inches="tight" if page.panels <= 1 else None)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
