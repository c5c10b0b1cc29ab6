//! Tests of how mechanisms are placed.

use nmlcc_base::{FileId, Report};
use pretty_assertions::assert_eq;

use super::custom::CustomTypes;
use super::*;
use crate::mechanism::Mechanism;
use crate::nmodl::{self, Text};

fn read(text: &str) -> Mechanism {
    let text = Text { file: FileId::default(), text: text.into() };
    nmodl::read(&text, &mut |_, _| Ok(text.clone()), &Report::default()).unwrap()
}

fn site(ions: &[&str], reversal: Reversal, inner: Concentration) -> Site {
    let ion = IonAtSite { reversal, inner, outer: Concentration::Fixed(140.0), valence: 1.0 };
    let ions = ions.iter().map(|name| ((*name).into(), ion)).collect();
    Site { id: "here".into(), group: "soma".into(), ions, ..Site::default() }
}

#[test]
fn a_fixed_reversal_potential_is_an_attribute_and_one_that_moves_is_an_equation() {
    let mechanism = read("NEURON { SUFFIX c USEION na READ ena WRITE ina } BREAKPOINT { ina = v - ena }");
    let mut types = CustomTypes::new(&mechanism);
    let fixed = types.placed("c", &site(&["na"], Reversal::Fixed(55.0), Concentration::Fixed(10.0))).unwrap();
    let moving = types.placed("c", &site(&["na"], Reversal::Nernst, Concentration::Pooled(10.0))).unwrap();
    let density = |parts: &Parts| parts.painted.densities[0].to_string();
    assert_eq!(density(&fixed), "<c_density id=\"here\" ionChannel=\"c\" segmentGroup=\"soma\" ena=\"55mV\"/>\n");
    assert_eq!(density(&moving), "<c_density_2 id=\"here\" ionChannel=\"c\" segmentGroup=\"soma\" nao=\"140mM\"/>\n");
    assert!(moving.types[0].to_string().contains("(celsius + 273.15) / VALENCE_na * log(nao / MM / nai)"));
}

#[test]
fn a_pool_of_two_ions_serves_two_species_and_gives_its_current_once() {
    let mechanism = read(
        "NEURON { SUFFIX p USEION na WRITE nai, ina USEION k WRITE ki } STATE { nai ki }
        BREAKPOINT { SOLVE s METHOD cnexp  ina = nai } DERIVATIVE s { nai' = -nai  ki' = nai }",
    );
    let site = site(&["na", "k"], Reversal::Nernst, Concentration::Pooled(10.0));
    let parts = CustomTypes::new(&mechanism).placed("p", &site).unwrap();
    let models = Vec::from_iter(parts.painted.species.iter().map(|species| species.get("concentrationModel")));
    assert_eq!(models, [Some("p"), Some("p_k")]);
    assert_eq!(Vec::from_iter(parts.types.iter().map(|ty| ty.to_string().contains("iDensity"))), [true, false]);
}

#[test]
fn point_processes_with_equal_values_share_a_component_and_all_share_a_type() {
    let mechanism =
        read("NEURON { POINT_PROCESS s NONSPECIFIC_CURRENT i } PARAMETER { a = 1 } BREAKPOINT { i = a*sin(v) }");
    let mut file = MechanismFile::new(&mechanism);
    let mut point = |value| file.point(&Site { values: [("a".into(), value)].into(), ..Site::default() }).unwrap();
    assert_eq!([point(2.0), point(3.0), point(2.0)], ["s", "s_2", "s"]);
    let document = file.finish().unwrap().document;
    let tags = Vec::from_iter(document.elements().map(|element| element.tag.as_str()));
    assert_eq!(tags, ["notes", "s_input", "s_input", "ComponentType"]);
}

#[test]
fn a_pool_of_another_ion_does_not_take_its_own_current_for_that_of_calcium() {
    let mechanism = read(
        "NEURON { SUFFIX p USEION k WRITE ko USEION ca READ ica } STATE { ko }
        BREAKPOINT { SOLVE s METHOD cnexp } DERIVATIVE s { ko' = ica }",
    );
    let ty = CustomTypes::new(&mechanism).unplaced("p").unwrap().0.types[0].to_string();
    assert!(ty.contains("caCurrentDensity") && !ty.contains("iCa"));
}

#[test]
fn a_pointer_makes_a_graded_synapse() {
    let mechanism = read("NEURON { POINT_PROCESS g POINTER far NONSPECIFIC_CURRENT i } BREAKPOINT { i = v - far }");
    let ty = CustomTypes::new(&mechanism).unplaced("g").unwrap().0.types[0].to_string();
    assert!(ty.contains("extends=\"baseGradedSynapse\"") && ty.contains("select=\"peer/v\""));
}

#[test]
fn an_update_that_adds_up_runs_once_at_each_time_and_a_bound_needs_no_clock() {
    let notes_its_time = |step: &str| {
        let mechanism = read(&format!(
            "NEURON {{ SUFFIX c NONSPECIFIC_CURRENT i }} STATE {{ n }} BREAKPOINT {{ SOLVE p  i = n }} PROCEDURE p() {{ {step} }}"
        ));
        CustomTypes::new(&mechanism).unplaced("c").unwrap().0.types[0].to_string().contains("t .gt. updated_at")
    };
    assert!(notes_its_time("if (v > 0) { n = n + 1 }"));
    assert!(!notes_its_time("n = n + dt*v  if (n > 1) { n = 1 }  if (n < 0) { n = 0 }"));
}
