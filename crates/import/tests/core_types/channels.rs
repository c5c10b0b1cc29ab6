//! Gates, Q10s, schemes, drives, and channels whose values differ from place to place.

use nmlcc_import::lems::{Concentration, IonAtSite, MechanismFile, Reversal, Vocabulary};
use nmlcc_import::xml::Element;
use pretty_assertions::assert_eq;

use crate::harness::{all, attributes, channel, described, read, site, written};

const OHMIC: &str = "ik = gbar*n*n*n*(v - ek)";
const RATES: &str = "a = 0.2*exp((v + 30)/12) b = 3/(1 + exp((v + 50)/8))";
const SIGMOID: &str = "inf = 1/(1 + exp(-(v + 20)/6))";

fn relaxing(current: &str, rates: &str) -> Option<Element> {
    written(&channel(current, rates, "(inf - n)/tau", "inf"))
}

#[test]
fn a_gate_has_the_type_that_its_formulas_call_for() {
    for (kind, rates) in [
        ("gateHHrates", "inf = a/(a + b) tau = 1/(a + b)"),
        ("gateHHratesInf", &format!("{SIGMOID} tau = 1/(a + b)")),
        ("gateHHratesTau", "inf = a/(a + b) tau = 1/(a + b) if (tau < 0.4) { tau = 0.4 }"),
        ("gateHHratesTauInf", &format!("{SIGMOID} tau = 2 + 1/(a + b)")),
        ("gateHHtauInf", &format!("{SIGMOID} tau = 4")),
    ] {
        let document = relaxing(OHMIC, &format!("{RATES} {rates}")).unwrap();
        assert_eq!(described(&document, "gate"), [format!("id=n type={kind} instances=3")]);
        assert_eq!(all(&document, "ComponentType").len(), usize::from(kind.contains("sTau")), "{kind}");
    }
}

#[test]
fn only_the_time_course_gets_a_type_and_it_reads_the_rates() {
    let rates = format!("{RATES} inf = a/(a + b) tau = 1/(a + b) if (tau < 0.4) {{ tau = 0.4 }}");
    let document = relaxing(OHMIC, &rates).unwrap();
    assert_eq!(described(&document, "ComponentType"), ["name=kx_n_tau extends=baseVoltageDepTime"]);
    assert_eq!(described(&document, "Requirement"), ["name=alpha dimension=per_time", "name=beta dimension=per_time"]);
    assert!(!document.to_string().contains("exp("));
}

#[test]
fn q10s_are_found_on_gates_and_on_the_conductance() {
    let warm = format!("{RATES} qt = 2.3^((celsius - 23)/10) inf = a/(a + b) tau = 1/qt/(a + b)");
    let document = relaxing("ik = exp((celsius - 20)*log(1.5)/10)*gbar*n*(v - ek)", &warm).unwrap();
    assert_eq!(described(&document, "q10Settings"), ["type=q10ExpTemp q10Factor=2.3 experimentalTemp=23degC"]);
    assert_eq!(described(&document, "q10ConductanceScaling"), ["q10Factor=1.5 experimentalTemp=20degC"]);

    let document = relaxing(OHMIC, &format!("{RATES} inf = a/(a + b) tau = 0.25/(a + b)")).unwrap();
    assert_eq!(described(&document, "q10Settings"), ["type=q10Fixed fixedQ10=4"]);
}

#[test]
fn a_q10_under_a_floor_stays_in_the_time_course() {
    let rates = format!("{SIGMOID} tau = exp(v/30)/3^((celsius - 23)/10) if (tau < 0.4) {{ tau = 0.4 }}");
    let document = relaxing(OHMIC, &rates).unwrap();
    assert!(all(&document, "q10Settings").is_empty());
    assert_eq!(described(&document, "Requirement"), ["name=temperature dimension=temperature"]);
}

#[test]
fn a_factor_with_no_state_is_an_instantaneous_gate() {
    let rates = format!("{SIGMOID} tau = 4");
    let document = relaxing("ik = gbar*n*(v - ek)/(1 + exp((v + 70)/9))^2", &rates).unwrap();
    assert!(described(&document, "gate")[1].ends_with("type=gateHHInstantaneous instances=2"));
    assert_eq!(described(&document, "steadyState")[1], "type=HHSigmoidVariable rate=1 midpoint=-70mV scale=-9mV");

    let ratio = relaxing("ik = gbar*qt^3*n*(v - ek)", &format!("{rates} {RATES} qt = a/(a + b)")).unwrap();
    assert_eq!(described(&ratio, "gate")[1], "id=qt type=gateHHInstantaneous instances=3");
    assert!(ratio.to_string().contains("a condDensity of 0.02 S/cm2"));

    let choice = "if (cai < 0.2) { ik = gbar*n*5*cai*(v - ek) } else { ik = gbar*n*(v - ek) }";
    let types = described(&relaxing(choice, &rates).unwrap(), "ComponentType");
    assert!(types.len() == 1 && types[0].ends_with("extends=baseVoltageConcDepVariable"));
}

#[test]
fn what_core_types_would_change_is_declined() {
    let rates = format!("{SIGMOID} tau = 4");
    for (current, derivative, start) in [
        (OHMIC, "(inf - n)/tau", "diam"),
        ("ik = gbar*n*(v - ek)*diam/area", "(inf - n)/tau", "inf"),
        (OHMIC, "(inf - n)/(tau + (t - diam))", "inf"),
        (OHMIC, "(inf - n*n)/tau", "inf"),
        (OHMIC, "(inf - n)/(tau + t)", "inf"),
        ("ik = gbar*n^2.5*(v - ek)", "(inf - n)/tau", "inf"),
        ("ik = gbar*(0.1 + n*n)^2*(v - ek)", "(inf - n)/tau", "inf"),
        ("ik = gbar*n*(v - ek) + 0.001", "(inf - n)/tau", "inf"),
        ("ik = gbar*n*(v - ek - 5)", "(inf - n)/tau", "inf"),
    ] {
        assert_eq!(written(&channel(current, &rates, derivative, start)), None, "{current} {derivative} {start}");
    }
}

#[test]
fn a_gate_that_starts_elsewhere_has_that_start_as_its_steady_state_at_time_0() {
    let text = channel(OHMIC, RATES, "a*(1 - n) - b*n", "0.25");
    let document = written(&text).unwrap();
    assert_eq!(described(&document, "gate"), ["id=n type=gateHHratesInf instances=3"]);
    assert_eq!(described(&document, "Case"), ["condition=t .gt. 0 value=a / (a + b)", "value=0.25"]);

    let mechanism = read(&text);
    let mut on_a_cell = MechanismFile::new(&mechanism);
    on_a_cell.paint(&site(&[])).unwrap();
    assert_eq!(on_a_cell.finish().unwrap().vocabulary, Vocabulary::Custom);
}

#[test]
fn each_term_of_a_current_is_a_channel_for_any_density() {
    let current = "a = gbar*n^3 ik = (a + 0.5*gbar*n)*(v - ek)";
    let mechanism = read(&channel(current, &format!("{SIGMOID} tau = 4"), "(inf - n)/tau", "inf"));
    let mut file = MechanismFile::new(&mechanism);
    file.paint(&site(&[])).unwrap();
    let densities = [
        "id=here_a ionChannel=kx_a condDensity=4S_per_cm2 erev=-77mV segmentGroup=all ion=k",
        "id=here_ik_2 ionChannel=kx_ik_2 condDensity=2S_per_cm2 erev=-77mV segmentGroup=all ion=k",
    ];
    assert_eq!(
        Vec::from_iter(file.paint(&site(&[("gbar", 4.0)])).unwrap().densities.iter().map(attributes)),
        densities
    );
}

#[test]
fn a_weighted_sum_of_gates_is_fractional() {
    let text = "NEURON { SUFFIX two NONSPECIFIC_CURRENT i } PARAMETER { share = 0.7 } ASSIGNED { v i } STATE { f s }
        BREAKPOINT { SOLVE states METHOD cnexp i = 0.001*(share*f + (1 - share)*s)*(v + 30) }
        DERIVATIVE states { f' = (inf(v) - f)/5 s' = (inf(v) - s)/80 } INITIAL { f = inf(v) s = inf(v) }
        FUNCTION inf(v) { inf = 1/(1 + exp((v + 80)/7)) }";
    let document = written(text).unwrap();
    assert_eq!(described(&document, "subGate"), ["id=f fractionalConductance=0.7", "id=s fractionalConductance=0.3"]);
    assert_eq!(described(&document, "timeCourse"), ["type=fixedTimeCourse tau=5ms", "type=fixedTimeCourse tau=80ms"]);
}

#[test]
fn a_scheme_that_starts_at_rest_is_a_gate() {
    let scheme = |start: &str| {
        written(&format!(
            "NEURON {{ SUFFIX three USEION k READ ek WRITE ik }} ASSIGNED {{ v ek ik }} STATE {{ c o i }}
            BREAKPOINT {{ SOLVE moves METHOD sparse ik = 0.01*o*(v - ek) }} INITIAL {{ {start} }}
            KINETIC moves {{ ~ c <-> o (2*exp(v/20), 0.5*exp(-v/25))\n~ o <-> i (0.01, 0.01)\nCONSERVE c + o + i = 1 }}"
        ))
    };
    let document = scheme("SOLVE moves STEADYSTATE sparse").unwrap();
    assert_eq!(described(&document, "closedState"), ["id=c", "id=i"]);
    assert_eq!(described(&document, "openState"), ["id=o"]);
    let rates = [
        "type=HHExpRate rate=2per_ms midpoint=0mV scale=20mV",
        "type=HHExpRate rate=0.5per_ms midpoint=0mV scale=-25mV",
        "type=three_o_to_i",
        "type=three_o_to_i",
    ];
    assert_eq!(described(&document, "rate"), rates);
    assert_eq!(scheme("c = 1"), None);
}

#[test]
fn each_current_is_a_channel_with_a_density() {
    let text = "NEURON { SUFFIX pair USEION k READ ek WRITE ik NONSPECIFIC_CURRENT il RANGE gk, el }
        PARAMETER { gk = 30 (pS/um2) el = -54.3 } ASSIGNED { v ek ik il }
        BREAKPOINT { ik = (1e-4)*gk*(v - ek) il = -0.0003*(el - v) }";
    let mechanism = read(text);
    let mut here = site(&[("gk", 120.0)]);
    let (inner, outer) = (Concentration::Fixed(54.4), Concentration::Fixed(2.5));
    here.ions.insert("k".into(), IonAtSite { reversal: Reversal::Fixed(-90.0), inner, outer, valence: 1.0 });
    let painted = MechanismFile::new(&mechanism).paint(&here).unwrap();
    let densities = [
        "id=here_ik ionChannel=pair_ik condDensity=0.012S_per_cm2 erev=-90mV segmentGroup=all ion=k",
        "id=here_il ionChannel=pair_il condDensity=0.0003S_per_cm2 erev=-54.3mV segmentGroup=all ion=non_specific",
    ];
    let mut found = Vec::from_iter(painted.densities.iter().map(attributes));
    found.sort();
    assert_eq!(found, densities);
}

#[test]
fn calcium_currents_get_the_density_of_their_drive() {
    let placed = |faraday: f64, current: &str| {
        let mechanism = read(&format!(
            "NEURON {{ SUFFIX cx USEION ca READ cai, cao WRITE ica }} CONSTANT {{ F = {faraday} R = 8.3145 }}
            ASSIGNED {{ v celsius cai cao ica z f }}
            BREAKPOINT {{ z = 0.002*F*v/(R*(celsius + 273.15)) f = 25/293.15*(celsius + 273.15)/2 ica = {current} }}
            FUNCTION efun(z) {{ if (fabs(z) < 1e-4) {{ efun = 1 - z/2 }} else {{ efun = z/(exp(z) - 1) }} }}"
        ));
        let mut file = MechanismFile::new(&mechanism);
        let density = file.paint(&site(&[])).unwrap().densities.remove(0);
        let size = density.get("permeability").or(density.get("condDensity")).unwrap_or_default();
        (file.finish().unwrap().vocabulary == Vocabulary::Core).then(|| format!("{} {size}", density.tag))
    };
    let ghk = "0.003*0.002*F*(cai*efun(-z) - cao*efun(z))";
    let nernst = "0.003*(v - 1000*R*(celsius + 273.15)/(2*F)*log(cao/cai))";
    assert_eq!(placed(96485.3, ghk).unwrap(), "channelDensityGHK 0.003cm_per_s");
    assert_eq!(placed(96485.3, nernst).unwrap(), "channelDensityNernst 0.003S_per_cm2");
    let scaled = placed(96485.3, "-0.003*f*(1 - cai/cao*exp(v/f))*efun(v/f)");
    assert_eq!(scaled.unwrap(), "channelDensityGHK2 0.003S_per_cm2");
    assert_eq!([placed(96000.0, ghk), placed(96000.0, nernst)], [None, None]);
}

#[test]
fn other_kinetics_give_a_variant_and_another_density_does_not() {
    let mechanism = read(&channel(OHMIC, &format!("{SIGMOID} tau = 4"), "(inf - n)/tau", "inf"));
    let mut file = MechanismFile::new(&mechanism);
    let mut channel_at = |values: &[(&str, f64)]| {
        file.paint(&site(values)).unwrap().densities[0].get("ionChannel").unwrap_or_default().to_owned()
    };
    assert_eq!(channel_at(&[("gbar", 0.0)]), "kx");
    assert_eq!(channel_at(&[("shift", 7.0)]), "kx_2");
    for step in 0..20 {
        assert_eq!(channel_at(&[("gbar", f64::from(step))]), "kx");
    }
    let document = file.finish().unwrap().document;
    let midpoints = Vec::from_iter(all(&document, "steadyState").into_iter().filter_map(|it| it.get("midpoint")));
    assert_eq!(midpoints, ["-20mV", "-13mV"]);
}

#[test]
fn kinetics_that_differ_everywhere_end_in_one_type_with_parameters() {
    let mechanism = read(&channel(OHMIC, &format!("{SIGMOID} tau = 4"), "(inf - n)/tau", "inf"));
    let mut file = MechanismFile::new(&mechanism);
    for step in 0..30 {
        file.paint(&site(&[("shift", f64::from(step))])).unwrap();
    }
    let written = file.finish().unwrap();
    assert_eq!((all(&written.document, "gate").len(), written.vocabulary), (8, Vocabulary::Custom));
}

#[test]
fn a_parameter_that_decides_a_branch_or_an_exponent_gives_a_variant() {
    let current = "if (shift > 0) { ik = gbar*n^shift*(v - ek) } else { ik = gbar*n*(v - ek) }";
    let mechanism = read(&channel(current, "inf = 0.5 tau = 4", "(inf - n)/tau", "inf"));
    let mut file = MechanismFile::new(&mechanism);
    for shift in [0.0, 2.0, 4.0] {
        file.paint(&site(&[("shift", shift)])).unwrap();
    }
    let document = file.finish().unwrap().document;
    assert_eq!(
        Vec::from_iter(all(&document, "gate").into_iter().filter_map(|it| it.get("instances"))),
        ["1", "2", "4"]
    );
}

#[test]
fn what_reads_a_conditional_variable_comes_after_it() {
    let document = relaxing(OHMIC, &format!("{SIGMOID} if (v > 30) {{ v = 30 }} tau = 2*exp(v/50)")).unwrap();
    let variables = all(&document, "ConditionalDerivedVariable");
    assert_eq!((variables.len(), variables[1].get("name")), (2, Some("t")));
    assert_eq!(all(variables[1], "Case")[0].get("condition"), Some("1 .gt. 0"));
}

#[test]
fn a_gate_with_many_conditions_is_not_examined() {
    let steps = |count| String::from_iter((0..count).map(|step| format!("if (v > {step}) {{ tau = tau + 1 }}\n")));
    assert!(relaxing(OHMIC, &format!("{SIGMOID} tau = 4 {}", steps(24))).is_some());
    assert_eq!(relaxing(OHMIC, &format!("{SIGMOID} tau = 4 {}", steps(25))), None);
}
