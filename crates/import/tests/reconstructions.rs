//! SWC and ASC files as people have them. `tests/compare_morphologies.py` holds the readers to NEURON itself.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

use std::f64::consts::TAU;

use nmlcc_base::{Code, Diagnostic, FileId, Report};
use nmlcc_import::morphology::*;
use pretty_assertions::assert_eq;

const FORK: &str = "1 1 0 0 0 5 -1\n2 3 5 0 0 1 1\n3 3 15 0 0 1 2\n4 3 15 20 0 0.5 3\n5 3 15 -30 0 0.5 3\n";
const SOMA: &str = "(\"CellBody\" (CellBody) (9 0 0 1) (0 4 0 1) (-9 0 0 1) (0 -4 0 1))\n";
const AXON: &str = "( (Color Red) (Axon)\n(0 0 0 1)\n(10 0 0 1)\n((10 20 0 1) | (10 -30 0 1) Normal)\n)\n";

fn read(format: Format, text: &str, report: &Report) -> Result<Tree, Diagnostic> {
    Ok(Reconstruction::read(format, text, FileId::default(), LambdaRule::default(), report)?.tree)
}

/// Describes each section by its name, its length, and the place that it hangs on.
fn outline(format: Format, text: &str) -> Vec<String> {
    let sections = read(format, text, &Report::default()).unwrap().sections;
    let describe = |section: &Section| {
        let parent = section.parent.map(|parent| format!(" on {}({})", sections[parent.section].name, parent.position));
        format!("{} {:.0}{}", section.name, section.length(), parent.unwrap_or_default())
    };
    sections.iter().map(describe).collect()
}

fn code_and_line(text: &str, diagnostic: &Diagnostic) -> (Code, usize) {
    (diagnostic.code, 1 + text[..diagnostic.span.unwrap().range().start].matches('\n').count())
}

fn soma_points(text: &str) -> Vec<Point> {
    let Geometry::Points(points) = read(Format::Asc, text, &Report::default()).unwrap().sections.remove(0).geometry
    else {
        panic!("a traced section has points");
    };
    points
}

fn ellipse(wide: f64, narrow: f64, z: f64) -> String {
    let corner = |step| f64::from(step) * TAU / 200.0;
    let corners = (0..200).map(corner).map(|angle| format!("({} {} {z} 0)", narrow * angle.sin(), wide * angle.cos()));
    format!("(\"CellBody\" {})\n", String::from_iter(corners))
}

#[test]
fn quick_swc_means_the_same_however_it_is_written() {
    let expected = ["soma[0] 10", "dend[0] 10 on soma[0](0.5)", "dend[1] 20 on dend[0](1)", "dend[2] 30 on dend[0](1)"];
    let backwards = FORK.lines().rev().collect::<Vec<_>>().join("\n");
    let forms = [
        FORK.into(),
        format!("\u{feff}A title\n# credit\n\n{}\u{1a}", FORK.replace('\n', " # remark\r\n")),
        FORK.replace('\n', "\r").replace(' ', " \t"),
        format!("n,type,x,y,z,radius,parent\n{}", FORK.replace(' ', ", ")),
        FORK.replace(' ', ";").replace('\n', ";0;extra\n"),
        FORK.replace("3 3 15", "3.0 3e0 +15"),
        FORK.replace("-1", "0"),
        backwards,
        // Parents have higher ids than their children, with gaps.
        "90 1 0 0 0 5 -1\n70 3 5 0 0 1 90\n50 3 15 0 0 1 70\n2 3 15 20 0 0.5 50\n8 3 15 -30 0 0.5 50".into(),
        "id parent x y z r type\n1 -1 0 0 0 5 1\n2 1 5 0 0 1 3\n3 2 15 0 0 1 3\n4 3 15 20 0 1 3\n5 3 15 -30 0 1 3"
            .into(),
    ];
    for text in forms {
        assert_eq!(outline(Format::Swc, &text), expected, "{text}");
    }
}

#[test]
fn quick_each_kind_of_swc_soma_is_one_section() {
    let three = "1 1 0 0 0 5 -1\n2 1 0 -5 0 5 1\n3 1 0 5 0 5 1\n4 2 5 0 0 1 1\n5 2 12 0 0 1 4";
    assert_eq!(outline(Format::Swc, three), ["soma[0] 10", "axon[0] 7 on soma[0](0.5)"]);
    let cylinders = "1 1 0 0 0 5 -1\n2 1 4 0 0 6 1\n3 1 9 0 0 5 2\n4 4 20 0 0 1 3\n5 7 -3 0 0 1 1";
    assert_eq!(outline(Format::Swc, cylinders), ["soma[0] 9", "apic[0] 11 on soma[0](1)", "dend_7[0] 3 on soma[0](0)"]);
}

#[test]
fn quick_swc_that_is_listed_by_levels_keeps_its_tree() {
    let text = "1 1 0 0 0 5 -1\n2 3 5 0 0 1 1\n3 3 -5 0 0 1 1\n4 3 15 0 0 1 2\n5 3 -25 0 0 1 3";
    let tips = ["dend[2] 10 on dend[0](1)", "dend[3] 20 on dend[1](1)"];
    assert_eq!(outline(Format::Swc, text)[3..], tips);
}

#[test]
fn quick_a_broken_file_is_an_error_at_its_line() {
    let swc = |old, new| (Format::Swc, FORK.replace(old, new));
    let asc = |old, new| (Format::Asc, format!("{SOMA}{}", AXON.replace(old, new)));
    let cases = [
        (swc("20 0 0.5 3", "20 0 0.5 9"), Code::UnknownId, 4),
        (swc("20 0 0.5 3", "20 0 0.5 -1"), Code::BadMorphology, 4),
        (swc("20 0 0.5 3", "20 0 0.5 4"), Code::Loop, 4),
        (swc("5 3 15", "4 3 15"), Code::Duplicate, 5),
        (swc("20 0 0.5", "20 0.5"), Code::Syntax, 4),
        (swc("20 0 0.5", "20 0 0,5"), Code::BadValue, 4),
        (swc("20 0 0.5", "20 0 -0.5"), Code::BadMorphology, 4),
        (swc("20", "nan"), Code::BadValue, 4),
        (swc("20", "2e9"), Code::Limit, 4),
        (swc("1 1 0", "l 1 0"), Code::BadValue, 1),
        (swc(FORK, "# nothing"), Code::BadMorphology, 1),
        (asc("\n)\n", "\n"), Code::Syntax, 2),
        (asc("\n)\n", "\n))\n"), Code::Syntax, 6),
        (asc("(10 0 0 1)", "(10 O 0 1)"), Code::BadValue, 4),
        (asc("(10 0 0 1)", "(l0 0 0 1)"), Code::BadValue, 4),
        (asc("(10 0 0 1)", "(10 0 0 1,5)"), Code::Syntax, 4),
        (asc("\n)\n", "\n(1 1 1 1))"), Code::BadMorphology, 6),
        (asc("\n)\n", ")\n(\"Soma\" (50 0 0 1) (60 0 0 1) (55 5 0 1))"), Code::BadMorphology, 6),
        ((Format::Asc, AXON.repeat(2)), Code::BadMorphology, 7),
        ((Format::Asc, "(\"Soma\" (0 0 0 1) (1 1 0 1) (2 2 0 1))".into()), Code::BadMorphology, 1),
    ];
    for ((format, text), code, line) in cases {
        let error = read(format, &text, &Report::default()).unwrap_err();
        assert_eq!(code_and_line(&text, &error), (code, line), "{text}");
    }
}

#[test]
fn quick_asc_passes_over_all_that_is_not_the_cell() {
    let plain = outline(Format::Asc, &format!("{SOMA}{AXON}"));
    assert_eq!(plain[1..], ["axon[0] 10 on soma[0](0.5)", "axon[1] 20 on axon[0](1)", "axon[2] 30 on axon[0](1)"]);
    let remarks =
        "(0,0,0,1 S1) ; (R\r <(Class 4 \"a\") (1 1 1 1)> (Dot (Name \"; )\") (5 5 5 1)) (Color RGB (1, 2, 3))";
    let others = "(ImageCoords) (\"Pia\" (1 1 1 1)) (Cross (1 1 1 1)) ((Font \"a\" 9) (1 1 1 1) \"caption\")";
    let busy = format!(
        "{others} (Set \"a\" {}) {}",
        AXON.replace("(0 0 0 1)", remarks).replace("(Axon)", "(Axon) \"label\""),
        SOMA.replace("\"Cell", "\"My")
    );
    assert_eq!(outline(Format::Asc, &busy), plain);
}

#[test]
fn quick_a_contour_is_turned_about_its_long_axis_and_a_stack_becomes_circles() {
    let points = soma_points(&ellipse(10.0, 4.0, 3.0));
    assert_eq!(points.len(), 21);
    for Point { position: [x, y, z], diameter } in &points[1..20] {
        let width = 8.0 * (1.0 - (y / 10.0).powi(2)).sqrt();
        assert!(x.abs() < 0.02 && (z - 3.0).abs() < 1e-9 && (diameter - width).abs() < 0.02, "{points:?}");
    }
    let stack = soma_points(&[ellipse(3.0, 3.0, 0.0), ellipse(5.0, 5.0, 2.0)].concat());
    assert_eq!(Vec::from_iter(stack.iter().map(|point| format!("{:.1}", point.diameter))), ["6.0", "10.0"]);
}

#[test]
fn quick_each_guess_is_a_warning_at_its_line() {
    let cases = [
        (format!("{SOMA}{}", AXON.replace("(0 0 0 1)", "(0 50 0 1)")), Code::Approximation, 3),
        (format!("{SOMA}{}", AXON.replace("20 0 1", "20 0 0").replace("30 0 1", "30 0 0")), Code::Approximation, 5),
        (format!("{SOMA}{}", SOMA.replace("\"Cell", "\"Second")), Code::Ignored, 2),
        ([0.0, 2.0, 1.0].map(|z| ellipse(5.0, 4.0, z)).concat(), Code::Approximation, 3),
    ];
    for (text, code, line) in cases {
        let report = Report::default();
        Layout::new(&read(Format::Asc, &text, &report).unwrap(), &report).unwrap();
        let warnings = report.into_diagnostics();
        assert_eq!(Vec::from_iter(warnings.iter().map(|warning| code_and_line(&text, warning))), [(code, line)]);
    }
}

#[test]
fn quick_forks_may_be_nested_to_any_depth() {
    let forks = String::from_iter((0..20_000).map(|x| format!("(({x} 0 0 1) ({x}.5 0 0 1) ")));
    assert_eq!(outline(Format::Asc, &(forks + &")".repeat(20_000))).len(), 20_000);
}

#[test]
fn quick_a_file_may_not_have_more_than_a_million_points() {
    let text = format!("({})", "(0 0)".repeat(1_000_001));
    assert_eq!(read(Format::Asc, &text, &Report::default()).unwrap_err().code, Code::Limit);
}
