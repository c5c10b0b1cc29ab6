//! Files as people have them must give the bundle of the clean file.

use nmlcc::BundleOptions;
use pretty_assertions::assert_eq;

use crate::harness::*;

/// Bundles a file, and returns the manifest, which holds a digest of every file in the bundle.
fn manifest(folder: &Folder, file: &str) -> String {
    folder.convert(file, BundleOptions { force: true, ..BundleOptions::default() }).unwrap();
    folder.read("out/bundle.json")
}

#[test]
fn quick_encodings_and_spellings_change_nothing() {
    let clean = example_text("nml-calcium-cell.nml").replace("A made-up cell", "Une cellule inventée, 20 µm");
    let declared = |encoding: &str| clean.replace("UTF-8", encoding);
    let latin = |text: String| text.chars().map(|c| c as u8).collect::<Vec<_>>();
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        (mark.to_owned() + &declared("UTF-16")).encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let replaced = |from: &str, to: &str| {
        assert!(clean.contains(from));
        clean.replace(from, to).into_bytes()
    };
    let prefixed =
        clean.replace('<', "<n:").replace("<n:/", "</n:").replace("<n:?", "<?").replace("xmlns=", "xmlns:n=");
    let with_entity = clean
        .replace("<neuroml", "<!DOCTYPE neuroml [<!ENTITY rest '-65mV'>]>\n<neuroml")
        .replace("\"-65mV\"", "\"&rest;\"");
    let variants = [
        format!("\u{feff}{clean}").into_bytes(),
        format!("\n\n{clean}").into_bytes(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        latin(declared("ISO-8859-1")),
        latin(declared("windows-1252").replace("Une", "\u{93}Une\u{94}")),
        latin(clean.clone()),
        prefixed.into_bytes(),
        with_entity.into_bytes(),
        replaced("\n", "\r\n"),
        replaced(r#" xmlns="http://www.neuroml.org/schema/neuroml2""#, ""),
        replaced("/>\n", "/><!-- <cell> --><![CDATA[<cell>]]>\n"),
        replaced("\"-60mV\"", "\" -6 E+1 mV \""),
        replaced("0.5um", "+.5e-4cm"),
        replaced("href=\"", "file=\".\\"),
        replaced(
            r#"<property tag="numberInternalDivisions" value="7"/>"#,
            r#"<annotation><property tag="numberInternalDivisions" value="7"/></annotation>"#,
        ),
        replaced(
            r#"<gateHHtauInf id="z" instances="1">"#,
            r#"<gateHHtauInf id="z" type="gateHHtauInf" instances="1.0">"#,
        ),
    ];
    let folder = Folder::new();
    folder.write("mes modèles/nml-simple-ion-channels.xml", example_text("nml-simple-ion-channels.xml"));
    let expected = manifest(&folder, &example("nml-calcium-cell.nml"));
    for (index, variant) in variants.iter().enumerate() {
        folder.write("mes modèles/cell.nml", variant);
        assert!(manifest(&folder, "mes modèles/cell.nml") == expected, "variant {index}");
    }
}

#[test]
fn quick_includes_may_repeat_loop_and_lie_in_a_search_folder() {
    let folder = Folder::new();
    let include = r#"<include href="nml-simple-ion-channels.xml"/>"#;
    let channels =
        example_text("nml-simple-ion-channels.xml").replace("<notes>", r#"<include href="../cell.nml"/><notes>"#);
    folder
        .write("cell.nml", example_text("nml-hh-cell.nml").replace(include, &include.repeat(2)))
        .write("library/nml-simple-ion-channels.xml", channels);
    assert!(fail(&mut folder.nmlcc(&["check", "cell.nml"])).contains("-I adds a folder"));
    succeed(&mut folder.nmlcc(&["bundle", "cell.nml", "found", "-I", "library"]));
    assert_eq!(folder.read("found/bundle.json"), manifest(&folder, &example("nml-hh-cell.nml")));
}

#[test]
fn quick_a_model_can_define_units_and_extend_a_component() {
    let model = r#"<Unit symbol="tick" dimension="time" power="-3" scale="2"/>
<iafTauCell id="slow" leakReversal="-40mV" thresh="-50mV" reset="-60mV" tau="1s"/>
<Component id="net" extends="slow" tau="5 tick"/>"#;
    let table = Experiment::new(model, 2.0, 1.0).record(["v"]).run(&[]);
    assert_eq!(table.column(1), [-0.04, -0.06, -0.058]);
}
