//! Works out the paths and the values of the changes that a run makes on its way.

use index_vec::IndexVec;
use nmlcc_base::random::{key_of, mixed};
use nmlcc_base::{Code, Result, TimedValues};

use super::builder::{NetworkBuilder, Synapses};
use crate::program::{InjectionId, Projection, ProjectionId, SetOwner, SetTarget, TimedSet, WEIGHT};
use crate::values::{self, CellValues, Member};

/// The most values that all changes together may give to single cells, synapses and stimuli.
const MAX_VALUES: usize = 50_000_000;

impl NetworkBuilder<'_> {
    /// Returns one change for each `set` in the timeline that has any members. `input_ids` has the id of the component
    /// of each injection. It fails if the values that are not constant number more than [`MAX_VALUES`].
    pub fn timed_changes(
        &self,
        cell_values: &CellValues,
        synapses: &IndexVec<ProjectionId, Synapses>,
        input_ids: &IndexVec<InjectionId, String>,
    ) -> Result<Vec<TimedValues>> {
        let program = self.program;
        let mut changes = Vec::new();
        let mut value_count = 0;
        for set in &program.timeline {
            let (id, name, size) = match set.owner {
                SetOwner::Group(group) => {
                    let group = &program.groups[group];
                    (&group.name.text, Some(&group.name.text), group.size as usize)
                }
                SetOwner::Projection(index) => {
                    (&synapses[index].id, program.projections[index].name.as_ref(), synapses[index].count)
                }
                SetOwner::Injection(index) => {
                    let injection = &program.injections[index];
                    let count = injection.cells.iter().map(|selection| selection.cells.len()).sum();
                    (&input_ids[index], injection.name.as_ref(), count)
                }
            };
            let members =
                set.cells.as_ref().map_or(0..size, |cells| cells.start as usize..size.min(cells.end as usize));
            let values = match set.value.term.value() {
                Some(constant) => vec![constant],
                None => {
                    value_count += members.len();
                    if value_count > MAX_VALUES {
                        let message = format!("the `set`s up to this one give more than {MAX_VALUES} single values");
                        return Err(Code::Limit.at(set.value.span, message));
                    }
                    let key = key_of(self.seed(), &[name.unwrap_or(id), &set.random_key]);
                    match set.owner {
                        SetOwner::Projection(index) => {
                            of_synapses(set, &program.projections[index], &synapses[index], cell_values, key)?
                        }
                        _ => values::of_some_cells(&set.value, size, members.clone(), key)?,
                    }
                }
            };
            if members.is_empty() {
                continue;
            }
            let variable = match &set.target {
                SetTarget::Variable(name) => &self.types[program.use_of(set.owner)?.component].variables[name],
                SetTarget::Weight => WEIGHT,
            };
            let path = format!("{id}[{}..{}]/{variable}", members.start, members.end);
            changes.push(TimedValues { seconds: set.seconds, path, values, span: set.span });
        }
        Ok(changes)
    }
}

/// Evaluates the value of a `set` for each synapse of a projection. `key` decides their random numbers. It fails if a
/// list has the wrong length, or a result is not finite.
fn of_synapses(
    set: &TimedSet,
    projection: &Projection,
    synapses: &Synapses,
    cell_values: &CellValues,
    key: u64,
) -> Result<Vec<f64>> {
    values::check_lengths(&set.value, synapses.count, "connections")?;
    let mut numbers = Vec::with_capacity(synapses.count);
    for (layers, pairs) in projection.layers.windows(2).zip(&synapses.pairs) {
        let term = cell_values.between(&set.value.term, [&layers[0], &layers[1]]);
        let term = values::with_counts(&term, pairs, cell_values.sizes([&layers[0], &layers[1]]));
        for &ends in pairs {
            let place = numbers.len();
            let number = Member { ends, place, key: mixed(key.wrapping_add(place as u64)) }.value_of(&term);
            if !number.is_finite() {
                let message = format!("for i = {} and j = {}, this is {number}", ends[0], ends[1]);
                return Err(Code::BadValue.at(set.value.span, message));
            }
            numbers.push(number);
        }
    }
    Ok(numbers)
}
