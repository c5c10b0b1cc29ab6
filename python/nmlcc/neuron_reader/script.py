"""Runs a user's script in NEURON for the nmlcc program, and writes an answer about what it has built.

The one argument is a folder with `request.json`, and `start.py` that calls `main`.
`src/run/neuron.rs` defines the request and the answer.
"""

from __future__ import annotations

import atexit
import json
import os
import runpy
import sys
import traceback
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn

import neuron
from neuron import h

from . import compiling, description, places, protocol, trials
from .description import Json, NothingBuiltError

NOTHING_BUILT = """the script has built no section
  if a button or a function builds the model, import a script that loads this one, calls that, and keeps the result"""


@dataclass
class Session:
    """One request, and what has been done for it."""

    folder: Path
    request: Json
    watcher: protocol.RunWatcher
    originals: dict[str, str] = field(default_factory=dict)
    """The path of each .mod file that was compiled, by its name."""
    kept: list[Any] = field(default_factory=list)
    """NEURON deletes a section once Python has dropped it, so this holds the script's variables."""
    obstacle: str | None = None
    """Why the .mod files near the script are not loaded."""
    run_has_failed: bool = False
    """The script has replaced `run()` by one that fails."""

    def answer(self, content: Json) -> NoReturn:
        """Writes the answer and ends the process, without the handlers that the script has left."""
        (self.folder / "answer.json").write_text(json.dumps(content, allow_nan=False), encoding="utf-8")
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)

    def fail(self, message: str, shows_output: bool = False) -> NoReturn:
        if self.obstacle:
            message += f", perhaps because {self.obstacle}"
        self.answer({"failed": {"message": message, "shows_output": shows_output}})

    def fail_in_script(self) -> NoReturn:
        """Fails, unless the script may have stumbled over the watcher's point process. It is then run without that."""
        if self.watcher.has_marked:
            self._start_again({**self.request, "may_mark": False})
        self.fail("the script has failed", shows_output=True)

    def load_mechanisms(self, script: Path | None) -> None:
        """Compiles and loads the .mod files of the request, or else those that lie near the script.

        If those near it are of no use, it loads what the user has compiled there. The script may also need none.
        """
        named = [Path(file) for file in self.request["mechanisms"]]
        library = None
        try:
            if files := named or (compiling.find(script) if script else []):
                library = compiling.build(files, Path(self.request["cache"]))
        except (compiling.CompilingError, OSError) as error:
            if named:
                self.fail(str(error))
            self.obstacle = str(error)
        if library is None and script and (compiled_by_user := compiling.library_in(script.parent)):
            library = compiling.Library(compiled_by_user, {})
        if library is None:
            return
        self.originals = library.originals
        if not h.nrn_load_dll(str(library.path)):
            self.fail("NEURON cannot load the compiled .mod files", shows_output=True)
        load = neuron.load_mechanisms
        compiled = {Path(file).parent.resolve() for file in self.originals.values()}

        def load_others(path: str, *arguments: Any, **options: Any) -> Any:
            return Path(path).resolve() in compiled or load(path, *arguments, **options)

        neuron.load_mechanisms = load_others

    def execute(self, script: Path) -> None:
        """Runs the script in its folder. If it quits, the model is read then."""
        os.chdir(script.parent)
        atexit.register(self.finish)
        if _is_python(script):
            self._execute_python(script)
        else:
            # `nrngui` and `nrniv` differ in this, and scripts for the first count on it.
            h.load_file("stdrun.hoc")
            if not h.load_file(1, str(script)):
                self.fail_in_script()
        is_ready = not self.watcher.has_run and h.name_declared("run") == 1 and places.somas()
        if is_ready and protocol.redefines_run(script) and not h.execute1("run()"):
            self.run_has_failed = True

    def _execute_python(self, script: Path) -> None:
        def keep_main(frame: FrameType, event: str, argument: object) -> None:
            """Keeps the variables of the script's `main()` beyond its end."""
            if frame.f_code.co_name == "main" and frame.f_code.co_filename == str(script):
                self.kept.append(frame)
                sys.settrace(None)

        if b"def main(" in script.read_bytes():
            sys.settrace(keep_main)
        sys.argv = [str(script)]
        sys.path.insert(0, str(script.parent))
        try:
            self.kept.append(runpy.run_path(str(script), run_name="__main__"))
        except SystemExit as stop:
            if stop.code not in (None, 0):
                self.fail(f"the script has exited with {stop.code!r}", shows_output=True)
            self.kept.append([dict(frame.f_locals) for frame, _ in traceback.walk_tb(stop.__traceback__)])
        finally:
            sys.settrace(None)

    def finish(self) -> NoReturn:
        """Answers with the model and, if that is asked for, with NEURON's results."""
        try:
            self.answer({"built": self._read()})
        except NothingBuiltError:
            self.fail(NOTHING_BUILT)
        except Exception:
            traceback.print_exc(limit=-1)
            self.fail("NEURON cannot start the model that the script has built", shows_output=True)

    def _read(self) -> Json:
        # A script in hoc often calls `finitialize` only to set its model up, and leaves `run()` to the user.
        if self.watcher.has_run or _is_python(Path(self.request["script"] or "")):
            self.watcher.adopt_voltage()
        last_run = self.watcher.stop()
        if not self.request["script"]:
            found = self.request.get("found", {"model": None})
            cache, without = Path(self.request["cache"]), self.request["without"]
            return {**found, "trials": trials.run(found["model"], self.originals, cache, without)}
        count = places.MOST_TRACES if self.request["verifies"] else 0
        reading = description.read(self.originals, lambda somas: [soma(0.5)._ref_v for soma in somas[:count]], last_run)
        if self.run_has_failed:
            reading.description["omissions"].append("what the script's own `run()` does, since that fails when called")
        if not self.request["verifies"]:
            return {"model": reading.description}
        self._start_again_for_trials({"model": reading.description, "voltages": reading.traces})

    def _start_again_for_trials(self, found: Json) -> NoReturn:
        """Replaces this process by one that tries the mechanisms, since NEURON cannot forget a script."""
        in_use = [kind["file"] for kind in found["model"]["mechanisms"].values() if kind["file"]]
        files = list(self.originals.values()) or in_use
        self._start_again(
            {**self.request, "script": None, "mechanisms": files, "loads_mechanisms": True, "found": found}
        )

    def _start_again(self, request: Json) -> NoReturn:
        (self.folder / "request.json").write_text(json.dumps(request, allow_nan=False), encoding="utf-8")
        os.chdir(self.folder)
        os.execv(sys.executable, [sys.executable, "-B", "-u", "start.py", "."])


def main() -> None:
    folder = Path(sys.argv[1]).resolve()
    request = json.loads((folder / "request.json").read_text(encoding="utf-8"))
    session = Session(folder, request, protocol.RunWatcher(request.get("may_mark", True)))
    script = Path(session.request["script"]) if session.request["script"] else None
    if session.request["loads_mechanisms"]:
        session.load_mechanisms(script)
    try:
        if script:
            session.execute(script)
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not _is_ours(frame.filename)]
        if frames or isinstance(error, SyntaxError):
            sys.stderr.writelines(traceback.format_list(frames) + traceback.format_exception_only(error))
        session.fail_in_script()
    session.finish()


def _is_python(script: Path) -> bool:
    return script.suffix.lower() == ".py"


def _is_ours(file: str) -> bool:
    return file == __file__ or "runpy" in file
