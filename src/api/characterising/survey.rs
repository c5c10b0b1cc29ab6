//! The first look at a cell, which shows how fast it is and whether it fires by itself.

use super::findings::Measured;
use super::lab::Lab;
use super::options::CharacteriseOptions;
use super::pace::{Pace, Speed};
use super::preparation::{Detection, Preparation};
use super::resting::{Behaviour, Settled};
use super::small_signal;
use crate::api::error::{Error, ErrorKind};
use crate::api::session::Session;

/// The pace is fitted at most so often.
const MOST_ROUNDS: usize = 5;

/// A cell that has warmed up at a pace that suits it.
pub struct Survey<'a> {
    pub lab: Lab<'a>,
    pub pace: Pace,
    /// The cell with no current.
    pub free: Settled,
    /// The same, or else the cell under the current that keeps it from firing.
    pub quiet: Measured<Settled>,
    pub time_constant: Measured<f64>,
}

impl<'a> Survey<'a> {
    /// Warms a cell up and measures its time constant, again and again until the pace suits what that shows. It may also
    /// replace a level of spikes that was a guess.
    pub fn of(
        session: &'a Session,
        cell: &mut Preparation,
        options: &CharacteriseOptions,
        speed: &mut Speed,
    ) -> Result<Self, Error> {
        let mut pace = Pace::fitting(cell, *speed, options)?;
        let mut lab = Lab::new(session, cell, pace.step, options.threads);
        let mut rounds = 0;
        loop {
            rounds += 1;
            let free = Settled::under(&mut lab, cell, None, 0.0, pace)?;
            if let (Detection::Level(guess), true) = (cell.detection, cell.has_guessed_level)
                && let Some(level) = free.better_level(guess)
            {
                (cell.detection, cell.has_guessed_level) = (Detection::Level(level), false);
                lab = Lab::new(session, cell, pace.step, options.threads);
                continue;
            }
            let quiet = match free.behaviour {
                Behaviour::Fires => unless_runaway(cell, free.silenced(&mut lab, cell, pace))?.flatten(),
                _ => Ok(free.clone()),
            };
            let time_constant = match &quiet {
                Ok(quiet) => small_signal::time_constant(&mut lab, cell, &quiet.base, pace)?,
                Err(reason) => Err(reason.clone()),
            };
            speed.time_constant = time_constant.as_ref().ok().copied().or(speed.time_constant);
            speed.longest_interval = free.longest_interval(pace);
            let fitted = Pace::fitting(cell, *speed, options)?;
            // A time constant near the border between two paces may be measured on the other side with each.
            let is_near =
                rounds > 1 && (0.99..3.0).contains(&(fitted.step / pace.step)) && fitted.duration() <= pace.duration();
            let has_waited = fitted.patience <= pace.patience || !matches!(free.behaviour, Behaviour::Drifts(_));
            let is_same = (fitted.step, fitted.long_step) == (pace.step, pace.long_step);
            if ((is_same || is_near) && has_waited) || rounds >= MOST_ROUNDS {
                return Ok(Self { lab, pace, free, quiet, time_constant });
            }
            pace = fitted;
            if pace.step != lab.step {
                lab = Lab::new(session, cell, pace.step, options.threads);
            }
        }
    }
}

/// Takes a divergence under a hyperpolarising current as a finding, unless another method may still help. A cell with no
/// leak has no voltage at which it could come to rest there.
pub fn unless_runaway<T>(cell: &Preparation, result: Result<T, Error>) -> Result<Measured<T>, Error> {
    match result {
        Err(error) if error.kind() == ErrorKind::Diverged && !cell.may_change_method => {
            Ok(Err("the cell diverges under a hyperpolarising current".into()))
        }
        result => result.map(Ok),
    }
}
