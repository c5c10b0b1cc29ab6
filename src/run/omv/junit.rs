//! The findings as JUnit XML, which CI services show.

use std::io::{self, Write};
use std::path::Path;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::finding::{Finding, Verdict};
use crate::codegen::File;
use crate::run::{Error, write_files};

/// Writes the findings to a file, whole or not at all.
pub fn write_junit(path: &Path, findings: &[Finding]) -> Result<(), Error> {
    write_files(Path::new(""), &[File::streamed(path, |out| write(out, findings))])
}

/// Replaces the characters that XML has no way to write, which are most control characters.
fn legible(text: &str) -> String {
    text.replace(|c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

/// Writes the findings as one `<testsuite>`, with their totals.
fn write(out: &mut dyn Write, findings: &[Finding]) -> io::Result<()> {
    let count =
        |counts: fn(&Verdict) -> bool| findings.iter().filter(|finding| counts(&finding.verdict)).count().to_string();
    let totals = [
        ("name", "nmlcc test".into()),
        ("tests", count(|_| true)),
        ("failures", count(|verdict| matches!(verdict, Verdict::Failed(_)))),
        ("errors", "0".into()),
        ("skipped", count(|verdict| matches!(verdict, Verdict::Skipped(_)))),
        ("time", format!("{:.3}", findings.iter().map(|finding| finding.seconds).sum::<f64>())),
    ];
    let mut xml = Writer::new_with_indent(out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites").write_inner_content(|xml| {
        let suite =
            xml.create_element("testsuite").with_attributes(totals.iter().map(|(key, total)| (*key, total.as_str())));
        suite.write_inner_content(|xml| findings.iter().try_for_each(|finding| write_case(xml, finding))).map(drop)
    })?;
    xml.into_inner().write_all(b"\n")
}

/// Writes one finding as a `<testcase>`.
fn write_case(xml: &mut Writer<&mut dyn Write>, finding: &Finding) -> io::Result<()> {
    let file = legible(&finding.file.to_string_lossy());
    let time = format!("{:.3}", finding.seconds);
    let name = if finding.check.is_empty() { file.clone() } else { legible(&finding.check) };
    let case =
        xml.create_element("testcase").with_attributes([("classname", &*file), ("name", &name), ("time", &time)]);
    let (tag, reason) = match &finding.verdict {
        Verdict::Passed => return case.write_empty().map(drop),
        Verdict::Failed(reason) => ("failure", legible(reason)),
        Verdict::Skipped(reason) => ("skipped", legible(reason)),
    };
    let inside = case.write_inner_content(|xml| {
        let element = xml.create_element(tag).with_attribute(("message", reason.lines().next().unwrap_or_default()));
        element.write_text_content(BytesText::new(&reason)).map(drop)
    });
    inside.map(drop)
}
