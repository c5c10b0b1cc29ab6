"""Errors and warnings, as text and as data."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ._results import Results


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. As a string, it is what the command line prints."""

    severity: Literal["error", "warning"]
    message: str
    rendered: str
    """The whole text, with the lines that it points at and a line end."""
    code: str | None = None
    """A code such as `E014`. What happens in a run, or on the machine, has none."""
    hints: tuple[str, ...] = ()
    file: str | None = None
    """The file that it points at. For the value of an option, it is that option's flag, such as `--set`."""
    line: int | None = None
    """Lines and columns count from 1."""
    column: int | None = None

    def __str__(self) -> str:
        return self.rendered.rstrip()


def read_diagnostic(fields: Mapping[str, Any]) -> Diagnostic:
    """Takes a diagnostic from an answer of the `nmlcc` program."""
    place = {name: fields.get(name) for name in ("file", "line", "column")}
    hints = tuple(fields["hints"])
    return Diagnostic(fields["severity"], fields["message"], fields["rendered"], fields["code"], hints, **place)


class Error(Exception):
    """A fault in the model or the run. Its text is what the command line prints."""

    diagnostics: tuple[Diagnostic, ...] = ()
    """The errors and warnings in that text."""
    partial: Results | None = None
    """What the run had recorded before it stopped, if anything. A `KeyboardInterrupt` has this too."""


class ModelWarning(UserWarning):
    """Something that is legal, and probably wrong."""

    diagnostics: tuple[Diagnostic, ...] = ()
    """The warnings in its text."""


def error_of(diagnostics: Sequence[Diagnostic]) -> Error:
    error = Error(_text(diagnostics))
    error.diagnostics = tuple(diagnostics)
    return error


def plain_error(message: str) -> Error:
    """Makes an error that has no code and no place."""
    return error_of([Diagnostic("error", message, f"error: {message}\n")])


def warn(diagnostics: Sequence[Diagnostic], depth: int) -> None:
    """Gives one `ModelWarning` for all, if there are any. `depth` calls lead from the user's line to the caller."""
    if diagnostics:
        warning = ModelWarning(_text(diagnostics))
        warning.diagnostics = tuple(diagnostics)
        warnings.warn(warning, stacklevel=depth + 2)


def _text(diagnostics: Sequence[Diagnostic]) -> str:
    return "".join(diagnostic.rendered for diagnostic in diagnostics).rstrip()
