//! Fits a model to Arbor: it declines what Arbor cannot run, works around what Arbor lacks, and makes the kernels.
//!
//! [`accept`] comes first, and reports to the user. [`Plan::of`] then gives what the printers need.

pub mod bus;
mod catch_up;
mod clock;
mod cnexp;
mod first_sums;
pub mod forms;
mod handles;
mod jumps;
mod junction_probes;
mod kernels;
mod late_events;
mod limits;
mod options;
mod peers;
mod point_cell;
mod pumps;
mod reach;
mod reversal;
mod schemes;
#[cfg(test)]
mod tests;

use index_vec::IndexVec;

pub use self::junction_probes::TAP;
pub use self::kernels::Notes;
pub use self::limits::{accept, decline_timed_changes};
pub use self::options::Options;
pub use self::reach::NamedState;
use crate::model::{Kernel, Kind, MechanismId, Model, validate};
use crate::passes::{merge, parameters, unread};
use crate::source::Result;

/// A model as Arbor can take it. Its kernels are valid, and read nothing that Arbor does not provide.
#[derive(Clone, Debug)]
pub struct Plan {
    pub model: Model,
    /// The kernel of each mechanism, in the model's order. The voltage process follows them if there is a point cell.
    pub kernels: IndexVec<MechanismId, Kernel>,
    /// The notes on each kernel, in the same order.
    pub notes: IndexVec<MechanismId, Notes>,
}

impl Plan {
    /// Makes the plan for a model that [`accept`] has taken. It fails only through a fault of nmlcc.
    pub fn of(mut model: Model, options: &Options) -> Result<Self> {
        let options = &Options { passes: options.passes.or_those_of(&model), ..options.clone() };
        late_events::set_apart(&mut model);
        peers::carry(&mut model);
        jumps::carry(&mut model);
        bus::carry_couplings(&mut model);
        if options.super_mechanisms {
            let amounts = if options.is_closed { merge::Amounts::Inlined } else { merge::Amounts::Settable };
            merge::super_mechanisms(&mut model, &options.prefix, amounts);
        } else {
            reversal::share_potentials(&mut model);
        }
        pumps::keep_currents_inside(&mut model);
        if options.is_closed {
            unread::remove(&mut model);
        }
        if options.marks_forms {
            forms::mark(&mut model);
        }
        if options.keeps_states {
            handles::add(&mut model);
        }
        junction_probes::add_taps(&mut model)?;
        parameters::settle(&mut model, &options.filter, options.passes);

        let (mut kernels, mut notes): (IndexVec<_, _>, IndexVec<_, _>) =
            model.mechanisms.iter().map(|mechanism| kernels::in_both_forms(mechanism, options)).unzip();
        if kernels.iter().any(|kernel| kernel.kind == Kind::PointCell) {
            kernels.push(point_cell::voltage_process());
            notes.push(Notes::default());
        }
        first_sums::work_out(&mut model, &kernels);
        let in_nmodl = notes.iter().filter_map(|notes| notes.in_nmodl.as_ref());
        for kernel in kernels.iter().chain(in_nmodl) {
            validate::kernel(kernel)?;
        }
        Ok(Self { model, kernels, notes })
    }

    /// Returns the form of a kernel that is printed as NMODL. Most kernels have only one form.
    pub fn kernel_in_nmodl(&self, index: MechanismId) -> &Kernel {
        self.notes[index].in_nmodl.as_ref().unwrap_or(&self.kernels[index])
    }
}
