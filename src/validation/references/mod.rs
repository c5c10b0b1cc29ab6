//! The tests of jNeuroML's validator, which ask whether ids are unique and whether references lead somewhere.
//!
//! They cover only some kinds of element, and a test of any other kind would change the verdict.

mod cells;
mod ids;
mod networks;

use self::ids::Ids;
use crate::source::{Element, Report};

/// Runs all the tests on `components`, which are the children of `<neuroml>` in all files.
pub fn check(components: &[Element], report: &Report) {
    let ids = Ids::unique("component", components, report);
    let shapes = cells::check(components, &ids, report);
    for network in components.iter().filter(|component| component.name == "network") {
        networks::check(network, &ids, &shapes, report);
    }
}
