//! Runs a simulation from its start to its end, and passes on what the driver sends.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use super::launch::{Launched, Mode, launch};
use super::messages::{Message, unexpected};
use crate::model::Simulation;
use crate::run::results::Output;
use crate::run::{Error, OnProgress, Options, Outcome};
use crate::target::arbor::plan::Plan;

/// While the driver is silent, the caller is asked so often whether to go on.
const PATIENCE: Duration = Duration::from_millis(50);

/// Runs a simulation of a plan, and gives the outputs its rows and spikes as they come.
pub fn simulate(
    plan: &Plan,
    simulation: &Simulation,
    options: &Options,
    outputs: &mut [&mut dyn Output],
    on_progress: OnProgress,
) -> Result<Outcome, Error> {
    let Launched { mut driver, circumstances, bundle: _bundle } = launch(plan, simulation, options, Mode::Whole)?;
    let (mut outcome, ending) = receive(&driver.messages, outputs, on_progress)?;
    match (ending, &options.idle_driver) {
        (Ending::DriverWaits, Some(idle)) => {
            outcome.said = driver.take_remarks()?;
            idle.keep(driver, circumstances);
        }
        _ => outcome.said = driver.wait()?,
    }
    Ok(outcome)
}

/// What has become of the driver after its last message about a run.
enum Ending {
    DriverEnds,
    DriverWaits,
}

/// Deals with the driver's messages up to the last one about its run, or until there is an error.
fn receive(
    messages: &Receiver<Message>,
    outputs: &mut [&mut dyn Output],
    on_progress: OnProgress,
) -> Result<(Outcome, Ending), Error> {
    let mut outcome = Outcome::default();
    let mut share = 0.0;
    // After a write has failed, the other outputs still get the rest of that batch.
    let mut written = Ok(());
    loop {
        on_progress(share)?;
        let message = match messages.recv_timeout(PATIENCE) {
            Ok(message) => message,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return written.map(|()| (outcome, Ending::DriverEnds)),
        };
        match message {
            Message::Results(results) => written = written.and(results.pass_on(outputs)),
            Message::Progress(done) => {
                share = done;
                if let Err(error) = written {
                    on_progress(share)?;
                    return Err(error);
                }
            }
            Message::LostCells(gids) => outcome.lost_cells.extend(gids),
            Message::Timing(timing) => outcome.timing = timing,
            Message::Fault(fault) => return Err(Error::Diverged(fault)),
            Message::Answer { .. } => return written.map(|()| (outcome, Ending::DriverWaits)),
            _ => return Err(unexpected()),
        }
    }
}
