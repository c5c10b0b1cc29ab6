//! Sampled signals, and arrays that a caller gives, in `.eqs` files.

use nmlcc::{Array, LoadOptions, Model, RunOptions, StateMonitor};
use pretty_assertions::assert_eq;

use crate::equation_events::{assert_refused, results_through_lems};
use crate::equation_networks::{refusal, results};
use crate::harness::*;

/// Adds up a signal that has a sample every 2 steps, in a derivative and in an event.
const SUMS: &str = r#"signal s = SAMPLES * 1 mV, every = 0.2 ms;
    model M { d/dt area: volt = s(t) / 0.2 ms; state sum: volt; every 0.2 ms { sum += s(t); } late: volt = s(t - 0.3 ms); }
    group g = M(); record g.area, g.sum, g.late to "x.dat"; run 12 ms;"#;

#[test]
fn a_signal_holds_each_sample_through_its_steps_with_any_method() {
    for count in [5, 50] {
        let samples = Vec::from_iter((0..count).map(|k| f64::from(k * k % 17 + 1)));
        let text = SUMS.replace("SAMPLES", &format!("{samples:?}"));
        let at = |step: usize| samples[(step / 2).min(samples.len() - 1)] * 1e-3;
        let mut flags = vec!["--method=auto", "--method=rk4", "--method=rk45"];
        if count == 5 {
            flags.extend(BACKENDS);
            assert_close(results_through_lems(&text).last()[2], results(&text, &[]).last()[2], 0.05);
        } else {
            for arguments in [&["run", "--engine=arbor"][..], &["lems"], &["kernel", "--component=M", "--target=cpp"]] {
                let messages = refusal(&text, arguments);
                assert!(messages.contains("changes so often") && messages.contains("--> model.eqs:"), "{messages}");
            }
        }
        for flag in flags {
            for (step, row) in results(&text, &[flag]).0.iter().enumerate() {
                let area = (0..step).map(at).sum::<f64>() / 2.0;
                let sum = (0..=step).step_by(2).map(at).sum();
                assert_all_close(&row[1..], &[area, sum, at(step.saturating_sub(3))], 1e-6);
            }
        }
    }
}

#[test]
fn a_signal_has_a_column_for_each_cell_and_drives_the_built_in_inputs() {
    let rows = String::from_iter((0..40).map(|row| format!("{row},{},{}\n", 100 + row, 200 + row)));
    let text = r#"signal s = file("s.csv"), every = 1 ms; signal gate = [[0, 1], [1, 0]], every = 20 ms;
        model M { param first = s(0, i % 3); x: 1 = first + s(t - 5 ms, i % 3); state n: 1; }
        group g[19] = M(); group r[2] = Regular(rate = gate(t, i) * 125 Hz);
        inject PoissonInput(target = n, count = 1, rate = 1 kHz, weight = gate(t, 0)) into g;
        record g.x, g[0].n to "x.dat"; record spikes of r to "r.dat"; run 50 ms;"#;
    let folder = Folder::new();
    succeed(&mut folder.write("s.csv", rows).write("m.eqs", text).nmlcc(&["run", "m.eqs", "--threads=2"]));
    let table = folder.table("x.dat");
    for (time, row) in [(0.0, 0), (5.9, 0), (6.0, 1), (43.9, 38), (50.0, 39)] {
        assert_eq!(table.at(time)[1..20], Vec::from_iter((0..19).map(|cell| f64::from(cell % 3 * 200 + row))));
    }
    assert!(table.at(19.9)[20] == 0.0 && table.last()[20] > 10.0);
    assert_all_close(&folder.table("r.dat").spikes(0), &[28.0, 36.0, 44.0], 1e-6);
    assert_all_close(&folder.table("r.dat").spikes(1), &[8.0, 16.0], 1e-6);
}

#[test]
fn arrays_give_values_connections_times_and_signals() {
    let text = r#"signal s = array("table"), every = 1 ms;
        model M { param gain = 0; state n: 1; } synapse S { on_pre { n_post += weight * gain_post * s(t, j); } }
        group a[3] = Times(at = array("times") * 1 ms, cell = array("cells"));
        group b[2] = M(gain = array("table", 1));
        connect a -> b with S(), pairs = (array("cells"), array("pairs", 1)), weight = array("times"), delay = 0;
        record b.n to "x.dat", at end; run 5 ms;"#;
    let arrays = [
        ("table", Array::from(&[[1.0, 2.0], [3.0, 4.0]][..])),
        ("times", Array::from(&[0.5, 2.0][..])),
        ("cells", Array::from(&[2, 0][..])),
        ("pairs", Array::from(&[(9, 1), (9, 0)][..])),
    ];
    let load = |arrays: &[(&str, Array)]| {
        let arrays = arrays.iter().map(|(name, array)| (name.to_string(), array.clone())).collect();
        Model::load_with(
            ["m.eqs"],
            &LoadOptions { texts: vec![("m.eqs".into(), text.into())], arrays, ..Default::default() },
        )
    };
    let results = load(&arrays).unwrap().run(&RunOptions::default()).unwrap();
    assert_eq!(results.traces(&StateMonitor::named("x.dat")).unwrap().columns, [[12.0], [4.0]]);
    for (value, advice) in [("pairs", "`argwhere`"), ("weight", "`matrix.ravel()`")] {
        let text = format!(
            r#"model M {{ state n: 1; spike when n > 1; }} synapse S {{ on_pre {{ n_post += weight; }} }} group g[3] = M();
            connect g -> g with S(), {value} = array("matrix");"#
        );
        let arrays = vec![("matrix".into(), Array::from(&[[0.0, 1.0, 1.0], [1.0, 0.0, 2.0]][..]))];
        let options = LoadOptions { texts: vec![("m.eqs".into(), text)], arrays, ..Default::default() };
        assert!(Model::load_with(["m.eqs"], &options).err().unwrap().to_string().contains(advice));
    }
    let text = r#"model M { state n: 1; } synapse S { on_pre { n_post += weight; } } group g[2] = M();
        group cue = Times(at = [1 ms]);
        connect cue -> g with S(), pairs = array("table"), weight = array("table", 2);
        record g.n to "n.dat", at end; run 3 ms;"#;
    let table = vec![("table".into(), Array::from(&[[0.0, 1.0, 5.0], [0.0, 0.0, 2.0], [0.0, 1.0, 4.0]][..]))];
    let options = LoadOptions { texts: vec![("m.eqs".into(), text.into())], arrays: table, ..Default::default() };
    let results = Model::load_with(["m.eqs"], &options).unwrap().run(&RunOptions::default()).unwrap();
    assert_eq!(results.traces(&StateMonitor::named("n.dat")).unwrap().columns, [[2.0], [9.0]]);
    for (array, expected) in [
        (Array::from(&[1.0, f64::NAN][..]), "its value at place 1 is NaN"),
        (Array::with_columns(&[1.0; 3], 2), "do not fill rows of 2"),
        (Array::with_columns(&[], 0), "do not fill rows of 0"),
        (Array::from(&[1.0][..]), "there are 1 times"),
    ] {
        let error = load(&[&arrays[..], &[("times", array)]].concat()).err().unwrap().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn quick_each_misuse_of_a_signal_is_an_error_at_its_line() {
    assert_refused(
        "signal one = [1, 2], every = 1 ms; signal two = [[1, 2], [3, 4]], every = 1 ms; model Cell { x: 1 = two(t, i); }",
        &[
            ("signal s = [1, 2];", "needs `, every"),
            ("signal s = [1, 2], every = 0 ms;", "above 0"),
            ("signal s = 1, every = 1 ms;", "no samples"),
            ("signal s = [[1, 2], [3]], every = 1 ms;", "a row of 2 values"),
            ("signal s = [[1, 2]] + [1, 2], every = 1 ms;", "differ in shape"),
            ("signal s = 1 / [1, 0], every = 1 ms;", "row 1 is inf"),
            ("signal s = array(\"none\"), every = 1 ms;", "none has this name"),
            ("model M { x: 1 = one; }", "is read as `one(t)`"),
            ("model M { x: 1 = one(1); }", "has the unit"),
            ("model M { x: 1 = two(t); }", "has 2 columns"),
            ("model M { x: 1 = two(t, 2); }", "numbered from 0 to 1"),
            ("group g[3] = Cell();", "the column 2"),
            ("group g[3] = Poisson(rate = two(t, i) * 1 Hz);", "the column 2"),
            ("group g[3] = Cell(i = [[1, 2]]);", "holds only constants"),
        ],
    );
}
