"""Checks Arbor before it is imported, since one that does not suit the processor ends Python without a word."""

from __future__ import annotations

import os
import re
from importlib.util import find_spec
from pathlib import Path

from .compiler import processor

SERIES, LEAST_PATCH = "0.12", 2
"""The wheel of 0.12.1 can stop with an illegal instruction."""
INSTALL = f"pip install 'arbor~={SERIES}.{LEAST_PATCH}'"
OWN_BUILD = "NMLCC_OWN_ARBOR"
"""With this variable, any version of the series will do. PyPI has the source of 0.12.1, and not that of 0.12.2."""


def shortcoming() -> str | None:
    """Returns why the Arbor that Python would import cannot be used, or `None` if it can."""
    spec = find_spec("arbor")
    if not spec or not spec.submodule_search_locations:
        return f"this needs Arbor {SERIES}.{LEAST_PATCH}: {INSTALL}"
    folder = Path(spec.submodule_search_locations[0])
    version = _text(folder / "VERSION").strip()
    patch = re.match(rf"{re.escape(SERIES)}\.(\d+)", version)
    if not patch or (int(patch[1]) < LEAST_PATCH and not os.environ.get(OWN_BUILD)):
        return f"this needs Arbor {SERIES}.{LEAST_PATCH}, not {version or 'one of unknown version'}: {INSTALL}"
    features = processor().split()
    if (
        features[:1] == ["flags"]
        and "avx2" not in features
        and "x86-64-v3" in _text(folder / "include/arbor/version.hpp")
    ):
        return (
            f"this processor has no AVX2, which the Arbor in {folder} needs. Use another machine, let a virtual "
            "machine pass on its host's processor, or build Arbor from source. The command `nmlcc run` needs no Arbor "
            "for cells of one compartment"
        )
    return None


def _text(path: Path) -> str:
    """Returns the text of a file, which is empty if that cannot be read."""
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
