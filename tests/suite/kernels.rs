//! `nmlcc kernel`: NumPy, C++ and CUDA give what the native and NMODL back ends give.

use std::process::Command;

use pretty_assertions::assert_eq;

use crate::harness::*;

const STEPS: usize = 600;
const MODEL: &str = r#"
fn soft(x: volt, width: volt) -> 1 = tanh(x / width);
model Cell {
    param lambda = 210 pA;
    upstroke: ampere = 20 pA * exp((v + 50 mV) / 2 mV);
    d/dt v: volt = (10 nS * (-58 mV - v) + upstroke - w + lambda + input + ripple) / 200 pF, init = -58 mV, unless refractory;
    d/dt w: ampere = (10 pA * soft(v + 58 mV, 5 mV) - w) / 120 ms;
    d/dt a: ampere = (b - a) / 4 ms;
    d/dt b: ampere = -b / 7 ms, init = 5 pA;
    ripple: ampere = a + if t > 5.02 ms { 3 pA * sin(t / 2 ms) } else { 0 };
    spike when v > -42 mV, refractory = 1 ms { v = -50 mV; w += 10 pA; b = w; }
}
group one = Cell();
record one.v, one.w, one.upstroke to "traces.dat";
run 60 ms, step = 0.1 ms;
"#;
const PYTHON: &str = r#"
import sys
import numpy as np
from Cell import *
# The second instance is the model's own: its neighbours must not disturb it.
p, inputs = Parameters(lambda_1=np.array([0, 210e-12, 400e-12])), Inputs()
state, count = start(3, p, inputs), 0
for k in range(int(sys.argv[1]) + 1):
    print(k * 1e-4, state.v[1], state.w[1], observe(state, p, inputs, k * 1e-4).upstroke[1], count, sep="\t")
    count += step(state, p, inputs, k * 1e-4, 1e-4)[1]
"#;
const CPP: &str = r#"
#include <cstdio>
#include <cstdlib>
#include "Cell.hpp"
using namespace nmlcc::Cell;
int main(int, char** arguments) {
    Parameters p[2];
    Inputs inputs[2];
    p[0].lambda_1 = 0;
    State states[] = {start(p[0], inputs[0]), start(p[1], inputs[1])};
    for (int k = 0, count = 0, spikes[2]; k <= std::atoi(arguments[1]); ++k) {
        const double upstroke = observe(states[1], p[1], inputs[1], k * 1e-4).upstroke;
        std::printf("%.17g\t%.17g\t%.17g\t%.17g\t%d\n", k * 1e-4, states[1].v, states[1].w, upstroke, count);
        step(2, states, p, inputs, k * 1e-4, 1e-4, spikes);
        count += spikes[1];
    }
}
"#;
const CUDA: &str = r#"
#include <cstdio>
#include <cstdlib>
#include "Cell.cuh"
using namespace nmlcc::Cell;
template <class Entry> Entry second(const Entry* column) {
    Entry values[2] = {};
    cudaMemcpy(values, column, sizeof values, cudaMemcpyDeviceToHost);
    return values[1];
}
int main(int, char** arguments) {
    double drives[] = {0, 210e-12}, *column = nullptr;
    int* spikes = nullptr;
    ParameterColumns p;
    InputColumns inputs;
    StateColumns states;
    OutputColumns outputs;
    if (cudaMalloc(&column, sizeof drives) || cudaMalloc(&spikes, 2 * sizeof(int))) return 1;
    cudaMemcpy(column, drives, sizeof drives, cudaMemcpyHostToDevice);
    p.lambda_1 = column;
    inputs.input = 0;
    if (allocate(2, states) || allocate(2, outputs) || start(2, states, p, inputs)) return 1;
    for (int k = 0, count = 0; k <= std::atoi(arguments[1]); ++k) {
        observe(2, states, p, inputs, k * 1e-4, outputs);
        const double v = second(states.v), w = second(states.w);
        std::printf("%.17g\t%.17g\t%.17g\t%.17g\t%d\n", k * 1e-4, v, w, second(outputs.upstroke), count);
        step(2, states, p, inputs, k * 1e-4, 1e-4, spikes);
        count += second(spikes);
    }
    return release(states) || release(outputs) || step(most_instances + 1, states, p, inputs, 0, 1e-4) == cudaSuccess;
}
"#;

/// Returns the folder of the header that stands in for CUDA's runtime.
fn shim() -> String {
    format!("{}/tests/compare_kernels/shim", env!("CARGO_MANIFEST_DIR"))
}

/// Writes the NumPy kernel of `model.eqs`, and returns the rows that [`PYTHON`] prints with it.
fn in_numpy(folder: &Folder, flags: &[&str]) -> Table {
    succeed(folder.nmlcc(&["kernel", "model.eqs", "--target=numpy"]).args(flags));
    let rows = succeed(&mut folder.python(&["-B", "-W", "error", "-c", PYTHON, &STEPS.to_string()]));
    folder.write("numpy.dat", rows).table("numpy.dat")
}

/// Writes the C++ kernel of `model.eqs`, and returns the rows that [`CPP`] prints with it.
fn in_cpp(folder: &Folder, flags: &[&str]) -> Table {
    succeed(folder.write("main.cpp", CPP).nmlcc(&["kernel", "model.eqs", "--target=cpp"]).args(flags));
    rows_of_main(folder)
}

/// Writes the CUDA kernel of `model.eqs`, and returns the rows that [`CUDA`] prints with it on the processor.
fn in_cuda(folder: &Folder, flags: &[&str]) -> Table {
    succeed(folder.write("main.cpp", CUDA).nmlcc(&["kernel", "model.eqs", "--target=cuda"]).args(flags));
    rows_of_main(folder)
}

/// Builds and runs `main.cpp`.
fn rows_of_main(folder: &Folder) -> Table {
    let strict = ["-std=c++17", "-Wall", "-Wextra", "-Werror", "-I", &shim(), "main.cpp", "-o", "main"];
    succeed(Command::new("c++").args(strict).current_dir(folder.path("")));
    folder.write("rows.dat", succeed(Command::new(folder.path("main")).arg(STEPS.to_string()))).table("rows.dat")
}

#[test]
fn all_five_targets_agree() {
    for method in ["euler", "exact", "rk4", "auto", "rk45", "implicit", "rk2", "heun", "milstein"] {
        let flags = ["--method", method, "--tolerance=1e-11"];
        let folder = run_equations(MODEL, &flags);
        let (native, numpy) = (folder.table("traces.dat"), in_numpy(&folder, &flags));
        assert!(numpy.last()[4] >= 3.0, "it must spike");
        // An adaptive method turns a last bit into another choice of steps.
        let agreement = if method == "rk45" { 1e-7 } else { 1e-10 };
        native.assert_like(&numpy, agreement);
        numpy.assert_like(&in_cpp(&folder, &flags), agreement);
        native.assert_like(&in_cuda(&folder, &flags), agreement);
        if method != "rk45" {
            let nmodl = run_equations(MODEL, &["--method", method, "--backend=nmodl"]).table("traces.dat");
            native.assert_like(&nmodl, agreement);
        }
    }
}

#[test]
fn a_function_given_by_hand_serves_its_target_alone() {
    let (folder, plain) = (Folder::new(), "tanh(x / width)");
    let generated = in_numpy(folder.write("model.eqs", MODEL), &[]);
    let halved = in_numpy(folder.write("model.eqs", MODEL.replace(plain, "tanh(x / width) / 2")), &[]);
    assert_ne!(generated.last()[2], halved.last()[2]);

    let mixed = MODEL.replace(plain, r#"tanh(x / width), numpy = "np.tanh(x / width) / 2""#);
    halved.assert_like(&in_numpy(folder.write("model.eqs", &mixed), &[]), 1e-12);
    generated.assert_like(&in_cpp(&folder, &[]), 1e-10);
    run_equations(&mixed, &[]).table("traces.dat").assert_like(&generated, 1e-10);

    let mixed = MODEL.replace(plain, r#"tanh(x / width), cpp = "std::tanh(x / width) / 2""#);
    halved.assert_like(&in_cpp(folder.write("model.eqs", &mixed), &[]), 1e-10);
    generated.assert_like(&in_cuda(&folder, &[]), 1e-10);
    halved.assert_like(&in_cuda(folder.write("model.eqs", mixed.replace("cpp =", "cuda =")), &[]), 1e-10);
    folder.write("model.eqs", &mixed);

    // Newton's iteration needs the slope of the function too.
    let implicit = ["--method=implicit"];
    let by_hand = in_cpp(&folder, &implicit);
    folder.write("model.eqs", MODEL.replace(plain, "tanh(x / width) / 2"));
    in_numpy(&folder, &implicit).assert_like(&by_hand, 1e-10);
}

#[test]
fn channels_synapses_and_random_sources_of_neuroml_become_kernels() {
    let folder = Folder::new();
    let model = format!(
        r#"<neuroml><include href="{}"/>
        <expOneSynapse id="synapse" gbase="2nS" erev="0mV" tauDecay="5ms"/>
        <spikeGeneratorPoisson id="source" averageRate="100Hz"/></neuroml>"#,
        example("nml-simple-ion-channels.xml")
    );
    let unclear = fail(&mut folder.write("model.nml", model).nmlcc(&["kernel", "model.nml", "--target=cpp"]));
    assert!(unclear.contains("--component takes one of") && unclear.contains("synapse, source"), "{unclear}");
    for (id, target) in ["KConductance", "synapse", "source"].into_iter().flat_map(|id| [(id, "numpy"), (id, "cpp")]) {
        succeed(&mut folder.nmlcc(&["kernel", "model.nml", "--target", target, "--component", id, "--method=exact"]));
    }
    let headers = ["KConductance.hpp", "synapse.hpp", "source.hpp"];
    succeed(Command::new("c++").args(["-std=c++17", "-fsyntax-only"]).args(headers).current_dir(folder.path("")));
    let script = "
import numpy as np, KConductance as k, synapse, source
p, inputs = k.Parameters(), k.Inputs(v=np.array([-0.065, -0.055]))
print(*k.observe(k.start(2, p, inputs), p, inputs, 0).fopen)
p, inputs = synapse.Parameters(weight=3), synapse.Inputs(v=-0.05)
state = synapse.start(2, p, inputs)
synapse.receive(state, p, inputs, 0, np.array([False, True]))
synapse.step(state, p, inputs, 0, 0.005)
print(*synapse.observe(state, p, inputs, 0.005).i)
p, inputs = source.Parameters(), source.Inputs()
state = source.start(1000, p, inputs)
counts = sum(source.step(state, p, inputs, n * 1e-4, 1e-4) for n in range(1000))
print(counts.mean(), counts.var())
";
    let printed = succeed(&mut folder.python(&["-B", "-c", script]));
    let found: Vec<f64> = printed.split_whitespace().map(|number| number.parse().unwrap()).collect();
    let open = |alpha: f64, v: f64| (alpha / (alpha + 0.125 * (-(v + 65.0) / 80.0).exp())).powi(4);
    assert_close(found[0], open(0.1 / (1.0_f64.exp() - 1.0), -65.0), 1e-12);
    assert_close(found[1], open(0.1, -55.0), 1e-12);
    assert_eq!(found[2], 0.0);
    assert_close(found[3], 6e-9 * 0.05 / 1.0_f64.exp(), 1e-12);
    assert_close(found[4], 10.0, 0.04);
    assert_close(found[5], 10.0, 0.2);
}

#[test]
fn what_reads_the_step_outside_a_step_takes_it_as_an_input() {
    let folder = Folder::new();
    let model = "model Clock { state x: second; each_step { x += dt; } ahead: second = x + 2 * dt; }";
    succeed(&mut folder.write("model.eqs", model).nmlcc(&["kernel", "model.eqs", "--target=numpy"]));
    let script = "
from Clock import *
p = Parameters()
state = start(1, p, Inputs())
step(state, p, Inputs(), 0, 0.25)
print(*observe(state, p, Inputs(dt=0.25), 0.25).ahead, *observe(state, p, Inputs(), 0.25).ahead)
";
    assert_eq!(succeed(&mut folder.python(&["-B", "-c", script])).trim(), "0.75 nan");
}
