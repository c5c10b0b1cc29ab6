//! The tests of a `<network>`: its populations, its projections and their connections.

use std::collections::HashSet;

use super::cells::Shapes;
use super::ids::{Ids, id_in, span_of};
use crate::source::{Code, Element, Report, Result};
use crate::validation::binding::java_int;

/// These children of a network may not share an id.
const NAMED_PARTS: [&str; 5] =
    ["population", "projection", "electricalProjection", "continuousProjection", "inputList"];

/// These attributes describe one end of a projection and of its connections.
struct End {
    population: &'static str,
    cell: &'static str,
    segment: &'static str,
}

const ENDS: [End; 2] = [
    End { population: "presynapticPopulation", cell: "preCellId", segment: "preSegmentId" },
    End { population: "postsynapticPopulation", cell: "postCellId", segment: "postSegmentId" },
];

/// Tests the ids of a network's parts, and the references of its populations and projections.
pub fn check(network: &Element, components: &Ids, shapes: &Shapes, report: &Report) {
    let named_parts = network.children.iter().filter(|child| NAMED_PARTS.contains(&child.name.as_str()));
    Ids::unique("part", named_parts, report);
    let populations = Ids::unique("population", network.children_named("population"), report);
    for population in network.children_named("population") {
        report.note(check_size(population));
        report.keep(components.find(population, "component"));
    }
    for projection in network.children_named("projection") {
        report.keep(components.find(projection, "synapse"));
        for end in &ENDS {
            let Some(population) = report.keep(populations.find(projection, end.population)) else { continue };
            let segments = components.find(population, "component").ok().and_then(|cell| shapes.segments_of(cell));
            for connection in projection.children_named("connection") {
                report.note(check_cell(connection, end, population));
                if let Some(segments) = segments {
                    report.note(check_segment(connection, end, segments));
                }
            }
        }
    }
    for projection in network.children_named("electricalProjection") {
        for end in &ENDS {
            report.keep(populations.find(projection, end.population));
        }
        for connection in projection.children_named("electricalConnection") {
            report.keep(components.find(connection, "synapse"));
        }
    }
}

fn size_of(population: &Element) -> Option<i32> {
    java_int(population.get("size")?.text)
}

/// Fails if a population that lists its instances states another size than their number.
fn check_size(population: &Element) -> Result<()> {
    let count = population.children_named("instance").count();
    match size_of(population) {
        Some(size) if id_in(population, "type") == Some("populationList") && usize::try_from(size) != Ok(count) => {
            let message = format!("the size is {size}, but the number of instances is {count}");
            Err(Code::BadValue.at(span_of(population, "size"), message))
        }
        _ => Ok(()),
    }
}

/// Tests the path of the cell at one end of a connection. It must be `../population/index/component`, or may be
/// `../population[index]` if the population has a size. The index must be below any size.
fn check_cell(connection: &Element, end: &End, population: &Element) -> Result<()> {
    let path = connection.require(end.cell)?;
    let id = population.require("id")?.text;
    let component = id_in(population, "component");
    let size = size_of(population);
    let wrong_form = || {
        let error = Code::BadPath.at(path.span, format!("`{path}` does not have the form of a cell of `{id}`"));
        let listed = format!("write `../{id}/0/{}`", component.unwrap_or_default());
        match size {
            Some(_) => error.hint(format!("{listed} or `../{id}[0]`, with the cell's index")),
            None => error.hint(format!("{listed}, with the cell's index; `../{id}[0]` needs a population with a size")),
        }
    };
    let steps = Vec::from_iter(path.text.split('/'));
    let index = match (steps.as_slice(), path.text.contains('[')) {
        (["..", named, index, last, ..], false) if *named == id && Some(*last) == component => Some(*index),
        (["..", indexed, ..], true) if size.is_some() => {
            indexed.strip_prefix(id).and_then(|rest| rest.strip_prefix('[')?.split(['[', ']']).next())
        }
        _ => None,
    };
    let index = index.ok_or_else(wrong_form)?;
    match size {
        Some(size) if !index.parse().is_ok_and(|index: i32| index < size) => {
            let error = Code::BadPath.at(path.span, format!("the index {index} is not below the size of `{id}`"));
            Err(error.see(span_of(population, "size"), "the size is here"))
        }
        _ => Ok(()),
    }
}

/// Fails if the segment at one end of a connection, which is 0 by default, is not among the cell's.
fn check_segment(connection: &Element, end: &End, segments: &HashSet<i32>) -> Result<()> {
    let id = connection.get(end.segment).and_then(|id| java_int(id.text)).unwrap_or(0);
    if segments.contains(&id) {
        return Ok(());
    }
    let message = format!("`{}` is {id}, and the cell has no such segment", end.segment);
    Err(Code::UnknownId.at(span_of(connection, end.segment), message))
}
