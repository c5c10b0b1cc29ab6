//! Several runs in turn become one, and the `set`s between them take one of two forms.
//!
//! ```text
//! run 1 s; set g.drive = 2 mV; run 1 s;
//!
//! live:       at 1 s, the simulation stops and gives g's parameter `drive` the value 2 mV
//! compiled:   drive = if the step starts before 1 s { drive } else { 2 mV }
//! ```

mod cost;
mod levels;
mod live;
mod sets;
mod switches;

use indexmap::IndexMap;
use nmlcc_base::Result;

pub use self::sets::{Level, LevelSet, Protocol, Set, SetForm, Subject};
use self::switches::Switches;
use crate::program::{Program, SetOwner};

/// Makes a program follow its `set`s.
///
/// Those of states and weights always enter its timeline. Those before the first run are always compiled, since first
/// values and connections read them.
pub fn apply(protocol: &Protocol, form: SetForm, program: &mut Program) -> Result<()> {
    let mut times = protocol
        .levels
        .iter()
        .flat_map(|level| &level.sets)
        .map(|set| set.seconds)
        .chain(protocol.sets.iter().map(|set| set.seconds));
    program.has_later_sets = times.any(|seconds| seconds > 0.0);
    levels::apply(&protocol.levels, form, program)?;
    let mut series: IndexMap<(SetOwner, &Subject), Vec<&Set>> = IndexMap::new();
    for set in &protocol.sets {
        series.entry((set.owner, &set.subject)).or_default().push(set);
    }
    let mut switches = Switches::default();
    let mut live_parameters = Vec::new();
    for (&(owner, subject), sets) in &series {
        let is_live = cost::is_live(form, sets.len(), [owner], program) && live::can_serve(sets, program);
        match subject {
            Subject::Parameter(name) if is_live => {
                switches.add_for_start(program, owner, name, sets)?;
                live_parameters.push((owner, name, sets));
            }
            Subject::Parameter(name) => switches.add(program, owner, name, sets)?,
            Subject::State(_) | Subject::Weight => live::add_states_or_weights(program, sets),
        }
    }
    for (owner, name, sets) in live_parameters {
        let holders = switches.holders_of_value(program.use_of(owner)?.component, name);
        live::add_parameter(program, name, &holders, sets);
    }
    switches.add_to_components(program);
    // The sort is stable, so of two `set`s of one variable at one time, the later still holds.
    program.timeline.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(())
}
