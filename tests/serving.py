"""Tests what a loaded model of the installed package survives, and that its process ends with Python."""

import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import unittest
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

import nmlcc

DECAY = """model M { param tau = 1 ms; d/dt x: 1 = -x / tau, init = 1; }
group g = M(); record g.x to "x"; run 2 ms;"""
ENDLESS = {"duration": "1e6 s", "every": "1e3 s"}


@contextmanager
def alarm(exception, seconds, again=0):
    """Raises an exception from the handler of a signal, and with `again` a second one while that is handled."""

    def handler(*_):
        nonlocal again
        signal.setitimer(signal.ITIMER_REAL, again)
        again = 0
        raise exception

    signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.signal(signal.SIGALRM, signal.SIG_IGN)


@contextmanager
def interruptions(seconds):
    """Raises a `TimeoutError` again and again, whenever the package's code is running then."""

    def handler(_, frame):
        if frame.f_globals["__name__"].startswith("nmlcc."):
            raise TimeoutError

    signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, seconds, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_IGN)


def processes(*selection):
    """The number and the name of each that has not ended."""
    lines = subprocess.run(["ps", "-o", "pid=,stat=,comm=", *selection], capture_output=True, text=True).stdout
    rows = [line.split() for line in lines.splitlines()]
    return [(int(pid), name) for pid, state, name in rows if not state.startswith("Z")]


def server_of(parent):
    (pid,) = [pid for pid, name in processes("--ppid", str(parent)) if name == "nmlcc"]
    return pid


def run_with_a_fork(ready):
    with nmlcc.load(DECAY) as model:
        # The fork holds the pipes open after this process has gone.
        if (fork := os.fork()) == 0:
            signal.pause()
        ready.send((fork, server_of(os.getpid())))
        model.run()


class Serving(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp()).resolve()
        self.addCleanup(shutil.rmtree, self.folder)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)

    def assert_works(self, model, tau):
        self.assertAlmostEqual(model.run(set={"g/tau": f"{tau} ms"})["g[0]/x"][-1], np.exp(-2 / tau), 12)

    def test_any_exception_in_a_run_reaches_the_caller_and_leaves_the_model_working(self):
        for engine in ("direct", "arbor"):
            with nmlcc.load(DECAY, engine=engine) as model:
                self.assert_works(model, 1)
                for tau, exception in enumerate([TimeoutError, RuntimeError, KeyboardInterrupt, SystemExit], 2):
                    with self.assertRaises(exception), alarm(exception, 0.3):
                        model.run(duration="1e4 s", every="1e3 s")
                    self.assert_works(model, tau)

    def test_an_exception_may_come_at_any_moment_and_again_while_the_run_is_stopped(self):
        # The request of this sweep is longer than a pipe holds.
        values = {"g/tau": [f"{1 + number}.{'0' * 2000} ms" for number in range(50)]}
        with nmlcc.load(DECAY) as model:
            for tau, seconds in enumerate(np.geomspace(1e-4, 0.1, 20), 1):
                with self.assertRaises(TimeoutError), alarm(TimeoutError, seconds, again=1e-4):
                    model.sweep(values, **ENDLESS)
                self.assert_works(model, tau)

    def test_an_array_is_set_whole_or_not_at_all_whenever_an_exception_comes(self):
        count = 200_000
        with nmlcc.load(DECAY.replace("g = M", f"g[{count}] = M").replace("g.x", "g[0].x")) as model:
            simulation, ramp = model.start(), np.arange(2.0 * count)[::2]
            simulation.set("g/x", ramp)
            for seconds in np.geomspace(2e-4, 0.01, 10):
                with interruptions(seconds):
                    for offset in range(20):
                        with suppress(TimeoutError):
                            simulation.set("g/x", ramp + offset)
                            simulation.get("g/x")
                self.assertEqual(np.ptp(simulation.get("g/x") - ramp), 0)
                simulation.set("g/x", ramp - 1)
                np.testing.assert_array_equal(simulation.get("g/x"), ramp - 1)

    def test_a_loaded_model_follows_the_current_folder_and_keeps_its_files(self):
        Path("model.eqs").write_text(DECAY)
        other = os.path.join(os.fsencode(self.folder), b"not \xff text")
        os.mkdir(other)
        with nmlcc.load("model.eqs") as model:
            os.chdir(other)
            model.run(output="all.npz")
            self.assertEqual(os.listdir(), ["all.npz"])
            shutil.rmtree(other)
            self.assert_works(model, 3)
            with self.assertRaisesRegex(nmlcc.Error, "no longer exists"):
                model.run(output="all.npz")

    def test_a_run_with_no_room_for_its_results_says_so_and_the_next_one_works(self):
        with nmlcc.load(DECAY) as model:
            self.assert_works(model, 1)
            server = server_of(os.getpid())
            limits = resource.prlimit(server, resource.RLIMIT_FSIZE)
            for room in (0, 100, 10_000):
                resource.prlimit(server, resource.RLIMIT_FSIZE, (room, limits[1]))
                with self.assertRaisesRegex(nmlcc.Error, f"cannot write.*{tempfile.gettempdir()}"):
                    model.run(set={"g/tau": "2 ms"}, duration="1 s")
                resource.prlimit(server, resource.RLIMIT_FSIZE, limits)
                self.assert_works(model, 2)

    def test_the_server_and_its_children_end_when_python_is_killed_in_a_run(self):
        # This compiler never ends, and holds a pipe open while it lives.
        os.mkfifo("pipe")
        Path("compiler").write_text(f"trap '' TERM; exec 3> '{self.folder}/pipe'; sleep 1000")
        self.addCleanup(os.environ.pop, "CXX")
        os.environ["CXX"] = f"sh '{self.folder}/compiler'"
        receiver, sender = multiprocessing.Pipe(duplex=False)
        python = multiprocessing.get_context("fork").Process(target=run_with_a_fork, args=[sender])
        python.start()
        fork, server = receiver.recv()
        self.addCleanup(os.kill, fork, signal.SIGKILL)
        with open("pipe") as pipe, alarm(TimeoutError, 120):
            python.kill()
            pipe.read()
            while processes("--sid", str(server)):
                pass


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # What a killed process leaves behind then vanishes with the rest.
        os.environ["XDG_CACHE_HOME"] = os.environ["TMPDIR"] = tempfile.tempdir = scratch
        sys.exit(not unittest.main(exit=False).result.wasSuccessful())
