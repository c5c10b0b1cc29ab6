//! What an engine offers so that a simulation can be taken forward in pieces, looked into, changed and saved.

use super::results::{Output, Timing};
use super::spike_list::SpikeList;
use super::variable_list::VariableList;
use super::{Error, OnProgress};

/// Whether an engine can read or change some variables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Access {
    Ready,
    /// It can after a new plan, in which these parameters or states are among their mechanisms' `settable` ones.
    NeedsSettableParameters,
    /// It has merged these synapses with others. It can after a new plan, in which they are among the simulation's
    /// `separate` ones. Their states cannot be told apart once they are merged, so that must happen before the first step.
    NeedsSeparateSynapses,
    /// It cannot, for the reason that this clause gives, as in "Arbor cannot change a weight during a run".
    Declined(String),
}

/// A simulation on one engine, which stands between two steps. Step `k` leads from row `k` to row `k + 1`.
///
/// Steps taken in pieces give the same rows and spikes as a whole run. It may go beyond the simulation's duration.
pub trait Stepper {
    /// The number of steps since the time 0.
    fn now(&self) -> u64;

    /// Takes the steps before `end`. The outputs get the recorded rows from `now` up to `end`, without the latter, and
    /// the spikes of those steps. `on_progress` gets the share of the simulation's duration that is done and sound.
    fn advance_to(&mut self, end: u64, outputs: &mut [&mut dyn Output], on_progress: OnProgress) -> Result<(), Error>;

    /// Gives the outputs the row `now`, as a run that ended here would, and leaves the simulation as it is.
    fn present_row(&mut self, outputs: &mut [&mut dyn Output]) -> Result<(), Error>;

    /// Says whether [`Self::get`] can read these states and voltages.
    fn can_get(&mut self, variables: &VariableList) -> Access;

    /// Reads states and voltages, as they are before the events that are due now. The caller knows the other values.
    /// [`Self::can_get`] must have said that it is ready for them.
    fn get(&mut self, variables: &VariableList) -> Result<Vec<f64>, Error>;

    /// Says whether [`Self::set`] can give these variables these values.
    fn can_set(&mut self, variables: &VariableList, values: &[f64]) -> Access;

    /// Gives each variable its value, from the next step on. [`Self::can_set`] must have said that it is ready for
    /// them.
    fn set(&mut self, variables: &VariableList, values: &[f64]) -> Result<(), Error>;

    /// Gives some populations of sources these spikes from the next step on, and all others those of the model. If it
    /// cannot, it returns a clause that says why.
    fn set_spike_lists(&mut self, lists: &[SpikeList]) -> Result<(), String>;

    /// Returns all that changes by itself: the time, the states, the events in flight and the random streams.
    fn save(&mut self) -> Result<Vec<u8>, Error>;

    /// Goes to what [`Self::save`] has returned, and keeps the parameters and weights as they are.
    ///
    /// That may come from another process and another plan of the same network, with other values of parameters,
    /// other settable parameters, other recordings, another duration or another number of threads. Bytes that do not
    /// fit give an error.
    ///
    /// A random state that was not saved gets its first value. `key` is that of the saved run's last [`Self::reseed`],
    /// if it had one, and is mixed into such a state.
    fn restore(&mut self, saved: &[u8], key: Option<u64>) -> Result<(), Error>;

    /// Mixes a key into each random state, so that all streams give new numbers from the next step on.
    fn reseed(&mut self, key: u64) -> Result<(), Error>;

    /// Returns the warnings that the steps so far have given cause for, and forgets them.
    fn take_warnings(&mut self) -> Vec<String>;

    /// Returns how long the engine's work has taken so far.
    fn timing(&self) -> Timing;
}
