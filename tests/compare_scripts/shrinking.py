"""Makes a failing script as short as it can be."""

from collections.abc import Callable


def shrunk(text: str, still_fails: Callable[[str], bool]) -> str:
    """Deletes ever shorter runs of lines, from the end of the script to its start, as long as it fails.

    It keeps each `finitialize`, since an `init()` without one fails for a reason of its own.
    """
    lines = text.splitlines(keepends=True)
    size = len(lines) // 4
    while size:
        for end in range(len(lines), 0, -size):
            start = max(end - size, 0)
            fewer = lines[:start] + [line for line in lines[start:end] if "finitialize(" in line] + lines[end:]
            if len(fewer) < len(lines) and still_fails("".join(fewer)):
                lines = fewer
        size //= 2
    return "".join(lines)
