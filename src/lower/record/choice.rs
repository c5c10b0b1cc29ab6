//! Finds the cells that the start of a pattern names.

use index_vec::IndexSlice;

use super::pattern::{Numbers, Part};
use crate::lower::network::CellRef;
use crate::model::{Cell, CellTypeId, Network, Population, PopulationId};
use crate::source::{Code, Result};

/// These are the cells of one population that a pattern names.
pub struct Chosen<'p, 't> {
    pub population: PopulationId,
    /// Each cell comes with the number that stands for it in a path.
    pub cells: Vec<(CellRef, u64)>,
    /// The pattern asks for these numbers. The cells are in the order of the population, whatever the order of those.
    pub numbers: Numbers,
    /// This sorts the populations of inner networks by the order in which the pattern lists the numbers of those.
    pub outer_ranks: Vec<Option<usize>>,
    /// The pattern spells the population's id out, with no wildcard.
    pub is_named: bool,
    /// These parts of the pattern follow those that name the cells.
    pub rest: &'p [Part<'t>],
}

/// Returns the cells that the start of a pattern names, for each population that it fits. The last `kept` parts are
/// never taken for the number of a cell or the id of its type. It fails if a population that is named with no wildcard
/// is asked for a number beyond its largest.
pub fn choose_cells<'p, 't>(
    network: &Network,
    cell_types: &IndexSlice<CellTypeId, [Cell]>,
    parts: &'p [Part<'t>],
    kept: usize,
) -> Result<Vec<Chosen<'p, 't>>> {
    let mut chosen = Vec::new();
    for (index, population) in network.populations.iter_enumerated() {
        let Population { id, cell, first_gid, size, instance_ids } = population;
        // The id of a population in an inner network is a path.
        let steps = Vec::from_iter(id.split('/'));
        let Some((id_parts @ [outer @ .., last], rest)) = parts.split_at_checked(steps.len()) else { continue };
        let fits = |(part, step): (&Part, &&str)| part.fits(name_in(step), index_in(step));
        if last.is_attachment || !outer.iter().zip(&steps).all(fits) || !last.fits_name(steps[outer.len()]) {
            continue;
        }
        // The numbers stand in brackets after the id, or as a part of their own, as in `pop/3/cell`.
        let (numbers, numbered_part, rest) = if last.numbers.is_none()
            && let Some((part, after)) = rest.split_first()
            && after.len() >= kept
            && let Some(numbers) = part.as_numbers()
        {
            (numbers, part, after)
        } else {
            (last.numbers.clone().unwrap_or_else(Numbers::all), last, rest)
        };
        let names_cell = rest.len() > kept && rest[0].written.text == cell_types[*cell].id;
        let number = |position: u32| instance_ids.get(position as usize).copied().unwrap_or(position.into());
        let is_named = !id_parts.iter().any(Part::has_wildcard_in_name);
        let largest = instance_ids.iter().copied().max().or(u64::from(*size).checked_sub(1));
        if let Some(beyond) = numbers.last_named()
            && is_named
            && Some(beyond) > largest
        {
            let error = Code::BadPath.at(numbered_part.written.span, format!("`{id}` has no cell {beyond}"));
            return Err(error.hint(format!("its size is {size}")));
        }
        let cells = (0..*size).map(|position| (CellRef { gid: first_gid + position, cell: *cell }, number(position)));
        let cells = cells.filter(|(_, number)| numbers.contains(*number)).collect();
        let outer_ranks = outer.iter().zip(&steps).map(|(part, step)| part.rank_of(index_in(step))).collect();
        let rest = &rest[usize::from(names_cell)..];
        chosen.push(Chosen { population: index, cells, numbers, outer_ranks, is_named, rest });
    }
    Ok(chosen)
}

/// Returns the name in a step such as `name` or `name[3]`.
fn name_in(step: &str) -> &str {
    step.split_once('[').map_or(step, |(name, _)| name)
}

/// Returns the index in a step such as `name[3]`, if it has one.
fn index_in(step: &str) -> Option<u64> {
    step.split_once('[')?.1.trim_end_matches(']').parse().ok()
}
