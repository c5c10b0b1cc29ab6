"""Usage: package.py EXAMPLES. Tests the installed package, from a scratch folder. It needs libNeuroML and SciPy too."""

import os
import pickle
import re
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from pathlib import Path

import arbor
import numpy as np

import neuroml
import nmlcc

EXAMPLES = Path(sys.argv.pop()).resolve()
SQUID = EXAMPLES / "LEMS_hh_cell.xml"


def command(*arguments):
    """With nothing that points to this environment but the program's own place."""
    variables = {"PATH": os.defpath, "XDG_CACHE_HOME": os.environ["XDG_CACHE_HOME"]}
    program = Path(sys.executable).with_name("nmlcc")
    return subprocess.run([program, *arguments], env=variables, capture_output=True, text=True, check=False)


class Package(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)
        os.environ["XDG_CACHE_HOME"] = str(Path("cache").resolve())

    def test_the_command_and_python_give_the_same_in_this_environment(self):
        self.assertEqual(command("run", SQUID, "--plot").returncode, 0)
        self.assertEqual(os.listdir("cache/nmlcc"), ["kernels"])
        table, spikes = np.loadtxt("results/hh.dat"), np.loadtxt("results/hh.spikes")
        results = nmlcc.run(SQUID)
        np.testing.assert_array_equal(np.column_stack([results.time, *results.traces.values()]), table)
        np.testing.assert_array_equal(results["hhpop[0]/v"], table[:, 1])
        np.testing.assert_array_equal(results.spikes["hhpop[0]"], spikes[:, 0])
        self.assertEqual(len(spikes), 7)
        self.assertRegex(command("--version").stdout, r"nmlcc \d+\.\d+\.\d+")

    def test_a_stimulus_is_a_text_or_an_object_with_samples(self):
        alone = {"cell": "hhcell", "duration": 30}
        step = nmlcc.run(SQUID, stimuli="step amplitude=0.2nA delay=5ms duration=10ms", **alone)
        waveform = nmlcc.Stimulus("waveform", samples=[0, 2, 2], scale="0.1 nA", interval="5 ms")
        played = nmlcc.run(SQUID, stimuli=[waveform], **alone)
        self.assertEqual(len(step.spikes["hhcell[0]"]), 1)
        np.testing.assert_allclose(played["hhcell[0]/v"], step["hhcell[0]/v"], atol=1e-9)
        with self.assertRaisesRegex(nmlcc.Error, "takes no `level`"):
            nmlcc.run(SQUID, stimuli=nmlcc.Stimulus("step", level="1 mV"))

    def test_a_characterisation_gives_what_its_files_hold(self):
        os.symlink(EXAMPLES, "example")
        names = {}
        exec(re.findall(r"(?s)```python\n(.*?)```", (EXAMPLES.parent / "docs/characterising.md").read_text())[0], names)
        np.testing.assert_allclose(names["found"]["fi_curve"]["currents"], np.linspace(0, 4e-10, 9))
        both = nmlcc.characterise([SQUID, SQUID], only="rheobase", compare={"leak/erev": "-60 mV"}, dir="out")
        self.assertEqual(len({subject["name"] for subject in both.subjects}), 4)
        self.assertLess(both.subjects[0]["rheobase"], both.subjects[1]["rheobase"])
        self.assertEqual(sorted(os.listdir("out")), [".nmlcc.json", "figure.png", "summary.json", "traces.npz"])

    def test_each_cell_of_a_network_has_its_own_spikes(self):
        network = EXAMPLES / "lif-network.eqs"
        results = nmlcc.run(network, duration=100, seed=3, threads=2)
        self.assertEqual(os.listdir(), ["cache"])
        command("run", network, "--duration=100", "--seed=3")
        times, cells = np.loadtxt("results/lif.spikes").T
        self.assertEqual(len(results.spikes), 400)
        for cell in range(400):
            np.testing.assert_array_equal(results.spikes[f"cells[{cell}]"], times[cells == cell])

    def test_arrays_give_connections_and_values(self):
        text = """model M { param gain = 1; state n: 1; } synapse S { on_pre { n_post += weight * gain_post; } }
            group a[4] = Times(at = [1 ms]); group b[3] = M();
            connect a -> b with S(), pairs = array("pairs"), weight = array("w"); record b.n to "n.dat"; run 3 ms;"""
        matrix = np.arange(12, dtype=np.float32).reshape(4, 3) % 5
        arrays = {"pairs": np.argwhere(matrix), "w": matrix[matrix != 0]}
        for gain, results in enumerate(nmlcc.sweep(text, {"M/gain": [1, 2]}, arrays=arrays), 1):
            np.testing.assert_array_equal([trace[-1] for trace in results.traces.values()], gain * matrix.sum(axis=0))
        with self.assertRaisesRegex(TypeError, "1 or 2 axes"):
            nmlcc.run(text, arrays={"w": np.zeros((1, 1, 1))})
        with nmlcc.load(text, arrays=arrays) as model, self.assertRaisesRegex(TypeError, "when it is loaded"):
            model.run(arrays=arrays)

    def test_a_recorded_rate_has_its_values(self):
        text = 'group g[3] = Regular(rate = 200 Hz); record rate of g to "r.dat", bin = 10 ms; run 30 ms;'
        for results in nmlcc.sweep(text, {"g/rate": ["200 Hz", "200 Hz"]}):
            np.testing.assert_allclose(results.rates["r.dat"], [[0, 0.01, 0.02], [200] * 3])

    def test_values_at_spikes_go_with_their_times(self):
        text = """model M { param gain = 1; d/dt x: 1 = gain * (i + 1) / 1 ms; spike when x > 1.05 { x = 0; }
            when_sent: second = t; } group g[2] = M(); record g.when_sent to "s.dat", at spikes; run 3 ms;"""
        for results in nmlcc.sweep(text, {"M/gain": [1, 2]}):
            for cell in ("g[0]", "g[1]"):
                self.assertGreater(len(results.spikes[cell]), 1)
                np.testing.assert_allclose(results.at_spikes[f"{cell}/when_sent"], results.spikes[cell], rtol=1e-6)

    def test_both_engines_give_the_same_arrays(self):
        direct, other = (nmlcc.run(EXAMPLES / "stdp-pair.eqs", engine=engine) for engine in ("direct", "arbor"))
        np.testing.assert_array_equal(direct.time, other.time)
        self.assertEqual([*direct.traces, *direct.spikes], [*other.traces, *other.spikes])
        for path in [*other.traces, *other.spikes]:
            np.testing.assert_allclose(direct[path], other[path], rtol=1e-5, atol=1e-8)

    def test_a_recipe_runs_in_a_script_of_ones_own(self):
        # With the default method, `run` rounds the times of spikes up to whole steps.
        recipe = nmlcc.recipe(SQUID, method="mixed")
        self.assertIsInstance(recipe, arbor.recipe)
        simulation = arbor.simulation(recipe)
        simulation.record(arbor.spike_recording.local)
        handle = simulation.sample(*recipe.address("hhpop[0]/v"), arbor.regular_schedule(recipe.dt))
        simulation.run(recipe.duration, recipe.dt)
        expected = nmlcc.run(SQUID, method="mixed")
        np.testing.assert_allclose(simulation.spikes()["time"] / 1000, expected.spikes["hhpop[0]"], rtol=1e-9)
        self.assertAlmostEqual(simulation.samples(handle)[0][0][:, 1].max() / 1000, expected["hhpop[0]/v"].max(), 4)

    def test_a_recipe_has_detectors_unless_told_otherwise(self):
        for name in ("nml-hh-cell.nml", "nml-simple-ion-channels.xml"):
            Path(name).write_text((EXAMPLES / name).read_text())
        Path("LEMS.xml").write_text(re.sub(r"<EventOutputFile.*</EventOutputFile>", "", SQUID.read_text(), flags=re.S))
        for options, count in (({}, 7), ({"record_spikes": []}, 0)):
            recipe = nmlcc.recipe("LEMS.xml", **options)
            simulation = arbor.simulation(recipe)
            simulation.record(arbor.spike_recording.local)
            simulation.run(recipe.duration, recipe.dt)
            self.assertEqual(len(simulation.spikes()), count)

    def test_a_cell_comes_with_its_catalogue(self):
        cell = nmlcc.cell(SQUID, prefix="squid_", set={"step/amplitude": "0.2 nA"})
        model = arbor.single_cell_model(arbor.cable_cell(*cell.parts()))
        cell.add_properties(model.properties)
        model.run(150 * arbor.units.ms, 0.01 * arbor.units.ms)
        expected = nmlcc.run(SQUID, method="mixed", set={"step/amplitude": "0.2 nA"}).spikes["hhpop[0]"]
        np.testing.assert_allclose(sorted(model.spikes), 1000 * expected, atol=0.02)
        self.assertIn("squid_NaConductance", arbor.load_catalogue(cell.catalogue))
        self.assertEqual(len(model.cable_cell.locations(cell.place(0, 0.2))), 1)
        with self.assertRaisesRegex(nmlcc.Error, "did you mean `hhcell`"):
            nmlcc.cell(SQUID, "hcell")

    def test_a_kernel_is_written_for_each_target(self):
        text = "model Decay { param tau = 2 ms; d/dt x: 1 = -x / tau, init = 1; }"
        files = [nmlcc.kernel(text, target, dir="out", method="euler") for target in ("numpy", "cpp", "cuda")]
        self.assertEqual(files, [Path("out/Decay.py"), Path("out/Decay.hpp"), Path("out/Decay.cuh")])
        self.assertIn("__global__", files[2].read_text())
        module = runpy.run_path(str(files[0]))
        p, inputs = module["Parameters"](), module["Inputs"]()
        state = module["start"](1, p, inputs)
        module["step"](state, p, inputs, 0, 1e-3)
        self.assertAlmostEqual(state.x[0], 0.5)
        with self.assertRaisesRegex(nmlcc.Error, "`target` is not valid: expected one of numpy, cpp, cuda"):
            nmlcc.kernel(text, "metal")

    def test_a_run_that_diverges_starts_again(self):
        for engine in ("direct", "arbor"):
            with self.assertWarnsRegex(nmlcc.ModelWarning, "Starting again") as caught:
                results = nmlcc.run(SQUID, step=0.5, engine=engine)
            self.assertEqual(caught.filename, __file__)
            stable = nmlcc.run(SQUID, step=0.5, method="mixed", engine=engine)
            np.testing.assert_array_equal(results["hhpop[0]/v"], stable["hhpop[0]/v"])

    def test_errors_and_warnings_are_data(self):
        with self.assertRaises(nmlcc.Error) as caught:
            nmlcc.load("model M {\n  param tau = 1 ms;\n  d/dt x: 1 = -x / tua; }")
        (error,) = caught.exception.diagnostics
        self.assertEqual((error.severity, error.code, error.hints), ("error", "E023", ("did you mean `tau`?",)))
        self.assertEqual((error.file, error.line, error.column), ("equations.eqs", 3, 20))
        with self.assertWarns(nmlcc.ModelWarning) as caught:
            nmlcc.load(SQUID, set={"leak/condDensity": "-1 mS_per_cm2"}).close()
        self.assertEqual([warning.code for warning in caught.warning.diagnostics], ["W012"])
        self.assertEqual(caught.filename, __file__)

    def test_a_wrong_option_is_named_and_numpys_numbers_will_do(self):
        wrong = {"seed": -1, "duration": "5 kg", "step": 0, "method": "guess", "threads": 0, "tolerance": np.nan}
        with nmlcc.load(SQUID) as model:
            for name, value in wrong.items():
                with self.assertRaisesRegex(nmlcc.Error, f"`{name}`"):
                    model.run(**{name: value})
            self.assertEqual(len(model.run(seed=np.int64(3), duration=np.float32(1)).time), 101)

    def test_the_direct_engine_needs_no_arbor(self):
        # An entry of `None` makes Python treat a module as missing.
        script = f"""import sys
sys.modules["arbor"] = None
import nmlcc
print(len(nmlcc.run({str(SQUID)!r}).spikes["hhpop[0]"]))
nmlcc.recipe({str(SQUID)!r})"""
        result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
        self.assertEqual(result.stdout, "7\n")
        self.assertIn("ImportError: this needs Arbor", result.stderr)

    def test_a_document_stands_for_a_path(self):
        document = neuroml.NeuroMLDocument(id="own")
        cell = neuroml.IafTauCell(id="cell", leak_reversal="-40mV", thresh="-50mV", reset="-70mV", tau="10ms")
        document.iaf_tau_cells.append(cell)
        document.networks.append(
            neuroml.Network(id="net", populations=[neuroml.Population(id="pop", component="cell", size=2)])
        )
        results = nmlcc.run(document, duration="0.1 s", set={"cell/tau": "20 ms"})
        np.testing.assert_allclose(np.diff(results.spikes["pop[1]"]), 0.02 * np.log(3), rtol=1e-3)
        self.assertEqual(list(results.traces), ["pop[0]/v"])

    def test_every_fault_is_one_exception_with_the_text_of_the_command(self):
        Path("wrong.eqs").write_text("model M { d/dt v: volt = 1 mV; }")
        Path("wild.eqs").write_text(
            'model M { d/dt x: 1 = x^2 / 1 ms, init = 1; } group g = M(); record g.x to "x"; run 9 ms;'
        )
        for name in ("wrong.eqs", "wild.eqs", "missing.xml"):
            with self.assertRaises(nmlcc.Error) as caught:
                nmlcc.run(name)
            # In place of a partial file, the exception carries the results.
            said = command("run", name).stderr.rstrip().partition("\nnote: the results up to")[0]
            self.assertEqual(str(caught.exception), said)
            self.assertEqual("".join(error.rendered for error in caught.exception.diagnostics).rstrip(), said)
        with self.assertWarnsRegex(nmlcc.ModelWarning, "W006"):
            nmlcc.run(EXAMPLES / "stdp-pair.eqs", step=1, engine="arbor")
        with self.assertRaisesRegex(TypeError, "no option `lenght`"):
            nmlcc.run(SQUID, lenght=5)

    def test_the_sweep_of_the_examples_compiles_once(self):
        runpy.run_path(str(EXAMPLES / "current_sweep.py"))
        self.assertTrue(Path("firing_rate.png").is_file())
        self.assertEqual(len(list(Path("cache/nmlcc/kernels").glob("*.so"))), 1)

    def test_the_trials_of_the_examples_are_runs_with_their_currents(self):
        example = runpy.run_path(str(EXAMPLES / "branching_trials.py"))
        self.assertTrue(Path("branching_trials.png").is_file())
        self.assertEqual(len(example["trials"]), 20)
        for current, trial in example["trials"][::9]:
            changes = example["STIMULUS"] | {"long_step/amplitude": f"{current} nA"}
            whole = nmlcc.run(example["CELL"], set=changes, duration="600 ms")
            spikes = whole.spikes["cells[0]"]
            np.testing.assert_allclose(trial.spikes["cells[0]"], spikes[spikes > 0.5], rtol=1e-9)
        self.assertGreater(len(spikes), 3)

    def test_a_sweep_gives_its_single_runs_and_outlives_a_fault(self):
        values = {"step/amplitude": ["0.1 nA", "1e308 nA", "0.2 nA"], "sodium/erev": ["50 mV", "50 mV", "40 mV"]}
        for engine in ("direct", "arbor"):
            with self.assertWarnsRegex(nmlcc.ModelWarning, "the variant 1 has no results"):
                first, lost, last = nmlcc.sweep(SQUID, values, engine=engine, duration=50)
            self.assertTrue(np.isnan(lost["hhpop[0]/v"]).all() and "NaN" in lost.error and first.error is None)
            for place, results in ((0, first), (2, last)):
                alone = nmlcc.run(
                    SQUID, set={path: column[place] for path, column in values.items()}, engine=engine, duration=50
                )
                for path in ("t", *alone.traces, *alone.spikes):
                    np.testing.assert_allclose(results[path], alone[path], rtol=1e-7, atol=1e-12)
        with self.assertRaisesRegex(ValueError, "one length"):
            nmlcc.sweep(SQUID, {"step/amplitude": ["1 nA"], "sodium/erev": []})

    def test_a_loaded_model_needs_no_files_and_forgets_each_run(self):
        path = Path("decay.eqs")
        path.write_text(
            "param top = 1; model M { param tau = 1 ms; d/dt x: 1 = -x / tau, init = top; }"
            'group g = M(); record g.x to "x"; run 2 ms;'
        )
        with nmlcc.load(path) as model:
            path.unlink()
            for changes, expected in (({"g/tau": "2 ms"}, np.exp(-1)), ({"top": 3}, 3 * np.exp(-2)), ({}, np.exp(-2))):
                self.assertAlmostEqual(model.run(set=changes)["g[0]/x"][-1], expected, 12)
                with self.assertRaisesRegex(nmlcc.Error, "has no `tua`"):
                    model.run(set={"g/tua": "1 ms"})
            threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
            with self.assertRaises(KeyboardInterrupt):
                model.sweep({"top": [1, 2]}, duration="1e4 s")
            self.assertEqual(len(model.run(duration=1).time), 11)

    def test_a_run_records_what_it_is_asked_for(self):
        text = (
            "model M { d/dt x: 1 = 1 / 1 ms; spike when x > 2.05 { x = 0; } }"
            'group g[3] = M(); record g[0].x to "x"; run 5 ms, step = 0.1 ms;'
        )
        for engine in ("direct", "arbor"):
            options = {"record": "g[1..]/x", "record_spikes": ["g[2]"], "every": "1 ms", "engine": engine}
            results = nmlcc.run(text, **options)
            self.assertEqual([*results.traces, *results.spikes], ["g[0]/x", "g[1]/x", "g[2]/x", "g[2]"])
            np.testing.assert_allclose(results.time_of("g[2]/x"), np.arange(6) / 1000)
            np.testing.assert_allclose(results["g[2]/x"][:3], [0, 1, 2])
            self.assertEqual(len(results["g[2]"]), 2)
            nmlcc.run(text, output="all.npz", **options)
            for path in (*results.traces, *results.spikes):
                np.testing.assert_array_equal(np.load("all.npz")[path], results[path])
        self.assertEqual(sorted(os.listdir()), ["all.npz", "cache"])

    def test_electrodes_are_positions_or_a_file(self):
        cell, options = EXAMPLES / "LEMS_calcium_cell.xml", {"duration": 30, "every": 1}
        Path("probe.csv").write_text("x,y,z\n-30,10,0\n0,0,50\n")
        listed = nmlcc.run(cell, electrodes=np.array([(-30, 10, 0), (0, 0, 50)]), **options)
        read = nmlcc.run(cell, electrodes=Path("probe.csv"), conductivity=0.6, **options)
        self.assertGreater(np.ptp(listed["electrode[1]/v"]), 0)
        np.testing.assert_allclose(listed["electrode[1]/v"], 2 * read["electrode[1]/v"])

    def test_an_exception_carries_what_was_computed(self):
        text = (
            "model M { param end = 9.05 ms; d/dt x: 1 = sqrt(1 - t / end) / end; }"
            'group g = M(); record g.x to "x"; run 10 ms, step = 0.1 ms;'
        )
        for engine in ("direct", "arbor"):
            with nmlcc.load(text, engine=engine) as model:
                with self.assertRaisesRegex(nmlcc.Error, "NaN") as caught:
                    model.run()
                partial, whole = caught.exception.partial, model.run(duration=9)
                np.testing.assert_array_equal(partial["g[0]/x"][:91], whole["g[0]/x"])
                self.assertTrue(np.isfinite(partial["g[0]/x"]).all() and len(partial.time) == len(partial["g[0]/x"]))
                # A busy machine may take longer to its first rows.
                for seconds in (1, 3, 20):
                    threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT)).start()
                    with self.assertRaises(KeyboardInterrupt) as caught:
                        model.run(set={"g/end": "1e9 s"}, duration="1e6 s", every="1 s")
                    if caught.exception.partial:
                        break
                self.assertGreater(caught.exception.partial["g[0]/x"][-1], 0)

    def test_a_text_reads_its_values_from_the_current_folder(self):
        np.save("drives.npy", np.array([1.0, 2.0]))
        text = (
            "model M { param drive = 0; d/dt x: 1 = drive / 1 ms; }"
            'group g[2] = M(drive = file("drives.npy")); record g.x to "x", at end;'
            "run 1 ms; set g.drive = 10; run 1 ms;"
        )
        traces = nmlcc.run(text).traces
        np.testing.assert_allclose([traces["g[0]/x"], traces["g[1]/x"]], [[11], [12]])

    def test_the_fit_of_the_examples_recovers_its_conductances(self):
        names = runpy.run_path(str(EXAMPLES / "fit_conductances.py"))
        np.testing.assert_allclose(names["fit"].x, list(names["TRUE"].values()), rtol=1e-3)

    def test_a_live_simulation_takes_arrays_and_goes_on_in_another_process(self):
        network = EXAMPLES / "lif-network.eqs"
        whole = nmlcc.run(network, duration=30)
        simulation = nmlcc.load(network, duration=30).start()
        simulation.advance("10 ms")
        saved = pickle.loads(pickle.dumps(simulation.snapshot()))
        saved.save("warm.state")
        self.assertEqual((simulation.time, simulation.step, simulation.duration), (0.01, 1e-4, 0.03))
        np.testing.assert_array_equal(simulation.get("cells[0..3]/v"), [whole[f"cells[{k}]/v"][100] for k in range(3)])
        voltages = np.linspace(-0.07, -0.06, 400)
        simulation.set("cells/v", voltages)
        np.testing.assert_allclose(simulation.get("cells/v"), voltages, rtol=1e-15)
        with self.assertRaises(nmlcc.Error) as raised:
            simulation.set("cells/v", voltages[:7])
        self.assertEqual(raised.exception.diagnostics[0].code, "E013")

        simulation.restore(saved)
        simulation.advance(20)
        for results in (simulation.results(), nmlcc.run(network, duration=30, load_state="warm.state")):
            np.testing.assert_array_equal(results.time, whole.time[100:])
            np.testing.assert_array_equal(results["cells[2]/v"], whole["cells[2]/v"][100:])
        simulation.close()
        self.assertRaisesRegex(nmlcc.Error, "closed", simulation.advance, 1)
        Path("notes.txt").write_text("mine")
        self.assertRaisesRegex(nmlcc.Error, "not replaced", saved.save, "notes.txt")

    def test_a_projection_gives_arrays_and_takes_weights(self):
        text = """model Cell { d/dt q: coulomb = input; }
        synapse Pulse { d/dt i: ampere = -i / 1 ms; on_pre { i += weight * 1 nA; } }
        group pre[2] = Times(at = [1 ms]); group post[3] = Cell();
        connect wires: pre -> post with Pulse(), pairs = [(0, 2), (1, 0)], weight = 2, delay = 3 ms; run 5 ms;"""
        simulation = nmlcc.load(text).start()
        wires = simulation.projection("wires")
        simulation.set("wires/weight", wires.weights * (1 + wires.senders))
        wires = simulation.projection("wires")
        expected = [[0, 1], [2, 0], [2, 4], [0.003, 0.003]]
        np.testing.assert_array_equal([wires.senders, wires.receivers, wires.weights, wires.delays], expected)

    def test_a_live_simulation_takes_new_spikes(self):
        simulation = nmlcc.load('group g[3] = Times(at = [9 ms]); record spikes of g to "s"; run 20 ms;').start()
        simulation.set_spikes("g", np.array([5, 2, 7]) * 1e-3, np.array([2, 2, 0]))
        simulation.advance(10)
        simulation.set_spikes("g", 0.012)
        simulation.advance(10)
        spikes = [train.tolist() for train in simulation.results().spikes.values()]
        self.assertEqual(spikes, [[0.007, 0.012], [0.012], [0.002, 0.005, 0.012]])
        self.assertRaisesRegex(nmlcc.Error, "cells", simulation.set_spikes, "g", [1], [-1])
        self.assertRaisesRegex(ValueError, "follow the times", simulation.set_spikes, "g", [1], [0.5])
        simulation.set_spikes("g", [1], np.array([2.0]))
        simulation.set_spikes("g", [], [])

    def test_the_closed_loop_of_the_examples_reaches_its_target(self):
        names = runpy.run_path(str(EXAMPLES / "closed_loop.py"))
        self.assertAlmostEqual(np.mean(names["rates"][50:]), names["target"], delta=1)

    def test_the_code_of_the_page_on_live_simulations_runs(self):
        os.symlink(EXAMPLES, "example")
        names = {}
        exec("".join(re.findall(r"(?s)```python\n(.*?)```", (EXAMPLES.parent / "docs/live.md").read_text())), names)
        self.assertEqual(names["later"].time, 0.04)
        self.assertEqual([results.time[0] for results in names["results"]], [0.04, 0.04])

    def test_the_code_of_the_manual_runs(self):
        os.symlink(EXAMPLES, "example")
        page = (EXAMPLES.parent / "docs/python.md").read_text()
        names = {}
        exec("".join(re.findall(r"(?s)```python\n(.*?)```", page)), names)
        self.assertEqual(len(names["simulation"].spikes()), 7)


# A shell starts a job in the background with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
unittest.main()
