"""The saved state of a simulation."""

from __future__ import annotations

import base64
import os
from dataclasses import dataclass, field
from pathlib import Path

from ._errors import plain_error

HEADING = b"nmlcc state, format "


@dataclass(frozen=True)
class Snapshot:
    """All that a simulation needs to go on from some time. It holds no results, and can be pickled."""

    content: bytes = field(repr=False)
    """What a file of it holds, which starts with the version of its format."""

    def save(self, file: str | os.PathLike[str]) -> None:
        """Writes it to a file, whole or not at all. It replaces no file but another saved state."""
        path = Path(file)
        if path.is_file():
            with path.open("rb") as earlier:
                if earlier.read(len(HEADING)) not in (b"", HEADING):
                    raise plain_error(f"`{path}` exists and is no saved state, so it is not replaced")
        partial = path.with_name(f"{path.name}.{os.urandom(4).hex()}.partial")
        try:
            partial.write_bytes(self.content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> Snapshot:
        """Reads a file that `save` or `nmlcc run --save-state` has written. It is checked when it is used."""
        return cls(Path(file).read_bytes())


def encode_state(state: Snapshot | str | os.PathLike[str]) -> str:
    """Returns a snapshot, or the file of one, in its form for a request."""
    snapshot = state if isinstance(state, Snapshot) else Snapshot.load(state)
    return base64.b64encode(snapshot.content).decode()
