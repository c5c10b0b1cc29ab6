//! Units as people type them, and hints that lead to the right remedy.

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Returns the hints of a file's first diagnostic.
fn hints(folder: &Folder, file: &str) -> Vec<String> {
    serde_json::from_value(diagnostics_of(folder, file)[0]["hints"].clone()).unwrap()
}

#[test]
fn quick_a_value_that_is_set_may_spell_its_unit_in_any_usual_way() {
    let folder = edited_squid(&[]);
    let decor = |changes: &[&str]| {
        succeed(folder.nmlcc(&["acc", "nml-hh-cell.nml"]).args(changes.iter().map(|change| format!("--set={change}"))));
        folder.read("hhcell.acc")
    };
    let paths = ["sodium/condDensity", "step/amplitude", "resistivity/value", "temperature"];
    let with = |values: [&str; 4]| {
        let changes = Vec::from_iter(paths.iter().zip(values).map(|(path, value)| format!("{path}={value}")));
        decor(&Vec::from_iter(changes.iter().map(String::as_str)))
    };
    let expected = with(["90mS_per_cm2", "2nA", "70ohm_cm", "20degC"]);
    assert_ne!(expected, decor(&[]));
    assert_eq!(with(["90mS/cm2", "0.002µA", "70 ohm*cm", "20°C"]), expected);
    assert_eq!(with(["90 mS/cm^2", "2e-6 mA", "0.7 Ω·m", "20 celsius"]), expected);
    assert_eq!(with(["900 pS/µm²", "2e6fA", "70 Ohm cm", "293.15 kelvin"]), expected);
    assert!(fail(&mut folder.nmlcc(&["check", "nml-hh-cell.nml", "--set=sodium/condDensity=1mS/cm"])).contains("E021"));
}

#[test]
fn so_may_the_values_of_a_sweep_and_those_for_equations() {
    let model = r#"param leak = 1 mS/cm^2;
        model M { param c = 1 uF/cm^2; d/dt x: 1 = leak / c; } group a = M(); record a.x to "x"; run 1 ms;"#;
    for engine in ENGINES {
        let folder = run_equations(model, &[engine, "--set=leak=6mS/cm2", "--sweep=M/c=2,3µF/cm²"]);
        assert_all_close(&["sweep/0/x", "sweep/1/x"].map(|name| folder.table(name).last()[1]), &[3.0, 2.0], 1e-9);
    }
}

#[test]
fn quick_no_hint_changes_the_size_of_a_quantity() {
    for (old, new, hint) in [
        ("120mS_per_cm2", "120mS/cm2", "in NeuroML's units, this is `120 mS_per_cm2`"),
        ("120mS_per_cm2", "12pS_per_um2", "in NeuroML's units, this is `12 S_per_m2`"),
        ("120mS_per_cm2", "120ms_per_cm2", "case matters in units: did you mean `mS_per_cm2`?"),
        ("120mS_per_cm2", "120mS_per_cm", "units that fit: S_per_m2, mS_per_cm2, S_per_cm2, uS_per_cm2"),
        ("0.12nA", "0.12µA", "in NeuroML's units, this is `0.12 uA`"),
        ("0.12nA", "12mA", "in NeuroML's units, this is `0.012 A`"),
        ("-77mV", "-77Mv", "units that fit: V, mV"),
    ] {
        assert_eq!(hints(&edited_squid(&[(old, new)]), "nml-hh-cell.nml"), [hint]);
    }
    let folder = edited_squid(&[]);
    let message = fail(&mut folder.nmlcc(&["check", "nml-hh-cell.nml", "--set=potassium/erev=-77MV"]));
    assert!(message.contains("`M` is mega"), "{message}");
    for (unit, expected) in [
        ("cm2", &["did you mean `cm^2`?"][..]),
        ("mvolt", &["it is written `mV`"]),
        ("Mv", &["case matters in units: did you mean `MV`?"]),
    ] {
        assert_eq!(hints(folder.write("a.eqs", format!("param a = 1 {unit};")), "a.eqs"), expected);
    }
}

#[test]
fn quick_a_type_or_an_id_that_a_file_beside_the_model_defines_is_traced_to_it() {
    let folder = edited_squid(&[(r#"input="step""#, r#"input="ramp""#)]);
    folder
        .write("broken.nml", "<neuroml><pulseGenerator id='ramp'")
        .write("inside.nml", "<neuroml><a><b id='ramp'/></a></neuroml>");
    folder.write("inputs.nml", r#"<neuroml><pulseGenerator id="ramp"/><ComponentType name="own"/></neuroml>"#);
    let expected = |name| [format!("`{name}` is defined in inputs.nml, which the model does not include")];
    assert_eq!(hints(&folder, "nml-hh-cell.nml"), expected("ramp"));
    for element in
        [r#"<own id="a"/>"#, r#"<Component id="a" type="own"/>"#, r#"<ComponentType name="b" extends="own"/>"#]
    {
        assert_eq!(hints(folder.write("model.xml", format!("<Lems>{element}</Lems>")), "model.xml"), expected("own"));
    }
}
