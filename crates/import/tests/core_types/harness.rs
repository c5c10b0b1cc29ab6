//! Reads a mechanism from text, and looks into what is written for it.

use nmlcc_base::{Code, FileId, Report};
use nmlcc_import::lems::{MechanismFile, Site, Vocabulary};
use nmlcc_import::mechanism::Mechanism;
use nmlcc_import::nmodl::{self, Text};
use nmlcc_import::xml::Element;

/// A linear congruential generator.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count
    }

    pub fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.below(choices.len())].to_owned()
    }
}

/// Returns the seeds of a test. `NMLCC_SEED` chooses others.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let first = count * std::env::var("NMLCC_SEED").map_or(0, |seed| seed.parse().unwrap());
    first..first + count
}

pub fn read(text: &str) -> Mechanism {
    let source = Text { file: FileId::default(), text: text.to_owned() };
    let read = nmodl::read(&source, &mut |_, _| Err(Code::Unsupported.plain("no includes")), &Report::default());
    read.unwrap_or_else(|error| panic!("{}\n{text}", error.message))
}

/// Returns the document of a mechanism with its defaults, if it is written with core types.
pub fn written(text: &str) -> Option<Element> {
    let written = MechanismFile::new(&read(text)).finish().unwrap();
    (written.vocabulary == Vocabulary::Core).then_some(written.document)
}

pub fn site(values: &[(&str, f64)]) -> Site {
    let values = values.iter().map(|(name, value)| ((*name).to_owned(), *value)).collect();
    Site { id: "here".into(), group: "all".into(), values, ..Site::default() }
}

/// Lists all elements with a tag, at any depth.
pub fn all<'a>(element: &'a Element, tag: &str) -> Vec<&'a Element> {
    let inside = element.elements().flat_map(|child| all(child, tag));
    std::iter::once(element).filter(|element| element.tag == tag).chain(inside).collect()
}

/// Prints an element's attributes.
pub fn attributes(element: &Element) -> String {
    Vec::from_iter(element.attributes.iter().map(|(name, value)| format!("{name}={value}"))).join(" ")
}

/// Prints the attributes of each element with a tag.
pub fn described(element: &Element, tag: &str) -> Vec<String> {
    all(element, tag).into_iter().map(attributes).collect()
}

/// Returns a potassium channel with one state `n`. The `rates` may set `a`, `b`, `inf`, `tau` and `qt`.
pub fn channel(current: &str, rates: &str, derivative: &str, start: &str) -> String {
    format!(
        "NEURON {{ SUFFIX kx USEION k READ ek WRITE ik USEION ca READ cai RANGE gbar, shift }}
        PARAMETER {{ gbar = 0.02 (S/cm2) shift = 0 (mV) }}
        ASSIGNED {{ v celsius diam area ek ik cai a b inf tau qt }}
        STATE {{ n }}
        BREAKPOINT {{ SOLVE states METHOD cnexp\n{current} }}
        DERIVATIVE states {{ rates(v - shift) n' = {derivative} }}
        INITIAL {{ rates(v - shift) n = {start} }}
        PROCEDURE rates(v) {{ {rates} }}
        FUNCTION efun(z) {{ if (fabs(z) < 1e-4) {{ efun = 1 - z/2 }} else {{ efun = z/(exp(z) - 1) }} }}
        FUNCTION vtrap(x, y) {{ if (fabs(x/y) > 1e-6) {{ vtrap = x/(exp(x/y) - 1) }} else {{ vtrap = y }} }}
        FUNCTION capped(x) {{ if (x < -100) {{ capped = 0 }} else {{ capped = exp(x) }} }}"
    )
}
