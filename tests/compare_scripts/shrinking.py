"""Makes a failing script as short as it can be."""

from collections.abc import Callable


def shrunk(text: str, still_fails: Callable[[str], bool]) -> str:
    """Deletes ever shorter runs of lines, from the end of the script to its start, as long as it fails."""
    lines = text.splitlines(keepends=True)
    size = len(lines) // 4
    while size:
        for end in range(len(lines), 0, -size):
            fewer = lines[: max(end - size, 0)] + lines[end:]
            if still_fails("".join(fewer)):
                lines = fewer
        size //= 2
    return "".join(lines)
