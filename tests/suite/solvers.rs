//! Each solver against closed forms.

use pretty_assertions::assert_eq;

use crate::harness::*;

/// With time in ms, the solutions are `y = exp(-t)`, `x = exp(y - 1)` and `z = 1/(1 + sin(t))`.
const CURVES: &str = r#"
model Curves {
    d/dt y: 1 = -y / 1 ms, init = 1;
    d/dt x: 1 = -x * y / 1 ms, init = 1;
    d/dt z: 1 = -z^2 * cos(t / 1 ms) / 1 ms, init = 1;
}
group one = Curves();
record one.y, one.x, one.z to "traces.dat";
run 2 ms;
"#;

/// Runs [`CURVES`], and returns the largest errors of y, x and z.
fn errors(flags: &[&str]) -> [f64; 3] {
    let table = run_equations(CURVES, flags).table("traces.dat");
    let exact = |t: f64| [(-t).exp(), ((-t).exp() - 1.0).exp(), 1.0 / (1.0 + t.sin())];
    [0, 1, 2].map(|k| table.0.iter().map(|row| (row[k + 1] - exact(row[0] * 1e3)[k]).abs()).fold(0.0, f64::max))
}

#[test]
fn each_solver_converges_at_its_order() {
    const EXACT: f64 = f64::INFINITY;
    let orders = [
        ("euler", [1.0, 1.0, 1.0]),
        ("cnexp", [2.0, 1.0, 1.0]),
        ("exponential_euler", [EXACT, 1.0, 1.0]),
        ("exact", [EXACT, 1.0, 1.0]),
        ("implicit", [1.0, 1.0, 1.0]),
        ("milstein", [1.0, 1.0, 1.0]),
        ("rk2", [2.0, 2.0, 2.0]),
        ("heun", [2.0, 2.0, 2.0]),
        ("rk4", [4.0, 4.0, 4.0]),
        ("auto", [EXACT, 4.0, 4.0]),
        // With so wide a tolerance, it takes Arbor's step whole.
        ("rk45", [5.0, 5.0, 5.0]),
    ];
    for (method, expected) in orders {
        let [coarse, fine] =
            ["0.025", "0.0125"].map(|step| errors(&["--method", method, "--step", step, "--tolerance=0.1"]));
        for k in 0..3 {
            let order = (coarse[k] / fine[k]).log2();
            // Dormand and Prince made their leading error so small that the next shows until rounding takes over.
            let orders = expected[k] - 0.3..expected[k] + if method == "rk45" { 1.0 } else { 0.3 };
            let holds = if expected[k] == EXACT { coarse[k] < 1e-14 } else { orders.contains(&order) };
            assert!(holds, "{method}, column {k}: order {order}, from {:e} and {:e}", coarse[k], fine[k]);
        }
    }
}

#[test]
fn heun_and_milstein_follow_each_path_of_the_noise_with_order_one() {
    // In Stratonovich's reading, x is exp(a + b / 2 - t / 1 ms) on every path.
    let text = r#"model M { d/dt a: 1 = xi_a / sqrt(4 ms); d/dt b: 1 = xi_b / sqrt(4 ms);
            d/dt x: 1 = -x / 1 ms + x * xi_a / sqrt(4 ms) + x * xi_b / sqrt(16 ms), init = 1; }
        group g[2000] = M(); record g.a, g.b, g.x to "x.dat", at end; run 1 ms;"#;
    for method in ["--method=heun", "--method=milstein"] {
        let [coarse, fine] = ["--step=0.01", "--step=0.0025"].map(|step| {
            let table = run_equations(text, &[method, step]).table("x.dat");
            let [a, b, x] = [1, 2001, 4001].map(|first| &table.last()[first..first + 2000]);
            (0..2000).map(|k| (x[k].ln() - (a[k] + b[k] / 2.0 - 1.0)).abs()).sum::<f64>() / 2000.0
        });
        let order = (coarse / fine).log(4.0);
        assert!((0.85..1.15).contains(&order), "{method}: order {order}, from {coarse:e} and {fine:e}");
    }
}

#[test]
fn quick_rk45_keeps_to_its_tolerance_whatever_the_step() {
    for tolerance in [1e-4, 1e-7, 1e-10] {
        let found = errors(&["--method=rk45", "--step=1", &format!("--tolerance={tolerance}")]);
        assert!(found.iter().all(|error| *error < 10.0 * tolerance), "{found:?} for {tolerance}");
    }
}

#[test]
fn exact_solves_coupled_systems_with_complex_equal_and_zero_eigenvalues() {
    let model = r#"
    model Coupled {
        d/dt x: 1 = (-0.1 * x - 2 * y) / 1 ms, init = 1;
        d/dt y: 1 = (2 * x - 0.1 * y) / 1 ms;
        d/dt rise: volt = -rise / 3 ms, init = 1 V;
        d/dt alpha: volt = (rise - alpha) / 3 ms;
        d/dt area: volt * second = alpha;
        d/dt fast: 1 = (slow - fast) / 1 us;
        d/dt slow: 1 = (2 - slow) / 5 ms;
    }
    group one = Coupled();
    record one.x, one.y, one.alpha, one.area, one.fast to "traces.dat";
    run 20 ms, step = 0.5 ms, method = exact;
    "#;
    let exact = |t: f64| {
        let (swing, s) = ((-0.1 * t).exp(), t / 3.0);
        let fast = 2.0 - 2.0 * (5.0 * (-t / 5.0).exp() - 1e-3 * (-t / 1e-3).exp()) / (5.0 - 1e-3);
        let area = 3e-3 * (1.0 - (1.0 + s) * (-s).exp());
        vec![t * 1e-3, swing * (2.0 * t).cos(), swing * (2.0 * t).sin(), s * (-s).exp(), area, fast]
    };
    let expected = Table((0..=40).map(|step| exact(0.5 * f64::from(step))).collect());
    for backend in BACKENDS {
        expected.assert_like(&run_equations(model, &[backend]).table("traces.dat"), 1e-12);
    }
}

const FIRING: &str = r#"
model Leaky {
    param drive = 20 mV;
    d/dt v: volt = (drive - v) / 10 ms, unless refractory;
    spike when v > 10 mV, refractory = 1.234 ms { v = 0; }
}
group slow = Leaky();
group quick[9] = Leaky(drive = 45 mV);
record spikes of slow, quick to "spikes.dat";
run 100 ms, step = 0.5 ms, method = rk45, tolerance = 1e-10;
"#;

#[test]
fn quick_rk45_finds_spikes_and_the_ends_of_refractory_periods_inside_a_step() {
    let spikes = run_equations(FIRING, &[]).table("spikes.dat");
    for (cell, drive, count) in [(0, 20.0_f64, 12), (1, 45.0, 27), (9, 45.0, 27)] {
        let (found, rise) = (spikes.spikes(cell), 10.0 * (drive / (drive - 10.0)).ln());
        assert_eq!(found.len(), count);
        for (number, time) in (0..).zip(found) {
            // A spike's time leaves the kernel with a thousandth of a step.
            assert!((time - rise - f64::from(number) * (rise + 1.234)).abs() < 5e-4, "spike {number} at {time}");
        }
    }
}

#[test]
fn an_upstroke_that_has_a_pole_before_the_end_of_its_step_ends_in_the_reset() {
    // `x' = exp(x)` takes 1 ms from 0 to infinity. `area` would keep any overshoot.
    let model = r#"model Steep { d/dt x: 1 = exp(x) / 1 ms; d/dt area: 1 = x / 1 ms; spike when x > 35 { x = 0; } }
        group one = Steep(); record spikes of one to "spikes.dat"; record one.area to "area.dat";
        run 10.5 ms, step = 0.001 ms;"#;
    for (flags, error) in [([BACKENDS[0]], 1e-2), ([BACKENDS[1]], 1e-2), (["--method=rk45"], 1e-4)] {
        let folder = run_equations(model, &flags);
        assert_close(folder.table("spikes.dat").spikes(0)[9], 10.0, error);
        assert_close(folder.table("area.dat").last()[1], 10.5 + 0.5 * 0.5_f64.ln(), 2.0 * error);
    }
}

#[test]
fn nmodl_says_that_it_cannot_carry_rk45() {
    let folder = Folder::new();
    folder.write("model.eqs", FIRING);
    for command in [&["run", "model.eqs", "--backend=nmodl"][..], &["bundle", "model.eqs", "out"]] {
        assert!(fail(&mut folder.nmlcc(command)).contains("NMODL has no loops"));
    }
    succeed(&mut folder.nmlcc(&["bundle", "model.eqs", "out", "--backend=native"]));
    assert!(fail(&mut folder.python(&["out/main.net.py", "--backend=nmodl"])).contains("cannot carry the rk45 step"));
    assert_eq!(folder.list(""), ["model.eqs", "out"]);
}

#[test]
fn rk45_ends_a_run_that_it_cannot_follow() {
    let folder = Folder::new();
    for rate in ["x^2 / 1 ms", "(cos(t / 1 ms) - x) / 1e-12 ms"] {
        let rest = r#"group one = M(); record one.x to "x.dat"; run 2 ms, method = rk45;"#;
        folder.write("model.eqs", format!("model M {{ d/dt x: 1 = {rate}, init = 1.5; }} {rest}"));
        assert!(fail(&mut folder.nmlcc(&["run", "model.eqs"])).contains("became NaN or infinite"));
    }
}

#[test]
fn quick_verbose_says_which_solver_took_what_and_why() {
    let folder = Folder::new();
    let messages =
        stderr(&folder.write("model.eqs", CURVES).nmlcc(&["-v", "bundle", "model.eqs", "out"]).output().unwrap());
    for line in [
        "exact takes y",
        "exact declines x, since it is not linear",
        "exact declines z, since it reads the time",
        "exponential rk4 takes x, z",
    ] {
        assert!(messages.contains(line), "{messages}");
    }
}

#[test]
fn every_method_steps_lems_components_too() {
    let model = r#"<iafTauCell id="cell" leakReversal="-40mV" thresh="-50mV" reset="-70mV" tau="10ms"/>"#;
    let experiment = Experiment::new(format!("{model}{}", alone("")), 50.0, 0.5).spikes_of(["pop[0]"]);
    let period = |method| {
        let spikes = experiment.run_in_folder(&["--method", method]).table("spikes.dat").spikes(0);
        spikes[2] - spikes[1]
    };
    assert_close(period("rk45"), 10.0 * 3.0_f64.ln(), 1e-4);
    assert_close(period("rk4"), 11.0, 1e-9);

    let squid = |flags: &[&str]| {
        let folder = Folder::new();
        succeed(folder.nmlcc(&["run", &example("LEMS_calcium_cell.xml"), "--duration=60"]).args(flags));
        folder.table(&format!("results/{}", folder.list("results").iter().find(|name| name.ends_with(".dat")).unwrap()))
    };
    let exact = squid(&["--method=exact"]);
    for method in ["--method=rk4", "--method=rk45", "--method=auto"] {
        exact.assert_like(&squid(&[method]), 0.02);
    }
}

#[test]
fn modcc_takes_the_nmodl_of_every_method_for_a_gpu() {
    let modcc = "import arbor, glob, subprocess; files = glob.glob('*/cat/*.mod') + glob.glob('*.mod'); print(len(files))
for file in files: subprocess.run([arbor.__path__[0] + '/bin/modcc', '-t', 'gpu', '-N', 'arb', '-c', 'c', '-o', '.', file], check=True)";
    let models = ["adaptive-exponential.eqs", "lif-network.eqs", "stdp-pair.eqs", "LEMS_calcium_cell.xml"];
    for method in ["auto", "cnexp", "euler", "exact", "exponential_euler", "rk4", "implicit", "rk2", "heun", "milstein"]
    {
        let folder = Folder::new();
        for name in models {
            succeed(&mut folder.nmlcc(&["bundle", &example(name), name, "--method", method]));
        }
        succeed(&mut folder.nmlcc(&["nmodl", &example("hh-channels.eqs"), "--method", method]));
        assert!(succeed(&mut folder.python(&["-c", modcc])).trim().parse::<usize>().unwrap() > 15);
    }
}

#[test]
fn a_gate_that_is_fully_open_stays_so_where_eulers_step_is_unstable() {
    let channel = r#"<ionChannelHH id="fast" conductance="10pS"><gateHHrates id="m" instances="1">
<forwardRate type="HHExpLinearRate" rate="1.28per_ms" midpoint="-42mV" scale="4mV"/>
<reverseRate type="HHExpLinearRate" rate="1.4per_ms" midpoint="-15mV" scale="-5mV"/></gateHHrates></ionChannelHH>"#;
    let density =
        r#"<channelDensity id="open" ionChannel="fast" condDensity="0.01S_per_m2" erev="0mV" ion="non_specific"/>"#;
    let ramp =
        Experiment::new([channel, &sphere(density, ""), &pulse("0.2nA")].concat(), 100.0, 0.01).record(["pop[0]/v"]);
    let [euler, stable] = ["--method=euler", MIXED].map(|method| ramp.run(&[method]).last()[1]);
    assert!(stable > 1.0);
    assert_close(euler, stable, 1e-3);
}
