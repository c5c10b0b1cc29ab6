//! Sums up the current of a voltage clamp at each of its levels.

use crate::model::Level;

/// The current at one level, in SI units. Each number is NaN if no row lies in that level.
#[derive(Clone, Copy)]
pub struct LevelCurrent {
    pub level: Level,
    /// The current in the last row.
    pub last: f64,
    /// The least and the greatest current from the row on in which the one that charges the membrane stops falling.
    pub least: f64,
    pub greatest: f64,
}

/// Takes the [`LevelCurrent`]s while the rows pass by.
pub struct LevelTally {
    pub currents: Vec<LevelCurrent>,
    /// The step, in ms.
    step: f64,
    /// The index of the level that the last row was in, or else of the next one.
    present: usize,
    /// The sign of the current that charges the membrane, while that still falls.
    charging: Option<f64>,
}

impl LevelTally {
    pub fn new(levels: &[Level], step: f64) -> Self {
        let empty = |&level| LevelCurrent { level, last: f64::NAN, least: f64::NAN, greatest: f64::NAN };
        Self { currents: levels.iter().map(empty).collect(), step, present: 0, charging: None }
    }

    /// Adds the current of the step that ends at a time.
    pub fn add(&mut self, seconds: f64, current: f64) {
        let middle = 1e3 * seconds - self.step / 2.0;
        self.present += self.currents[self.present..].iter().take_while(|past| past.level.end <= middle).count();
        let earlier = self.present.checked_sub(1).map(|index| self.currents[index].level.voltage);
        let Some(sum) = self.currents.get_mut(self.present).filter(|sum| sum.level.start <= middle) else { return };
        let rise = current - std::mem::replace(&mut sum.last, current);
        self.charging = match rise.is_nan() {
            true => Some(earlier.map_or(current, |earlier| sum.level.voltage - earlier)),
            false => self.charging.filter(|sign| sign * rise < 0.0),
        };
        [sum.least, sum.greatest] =
            if self.charging.is_some() { [current; 2] } else { [sum.least.min(current), sum.greatest.max(current)] };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_charge_of_the_membrane_is_no_peak() {
        let levels = [(-0.08, 0.0, 2.0), (0.0, 2.0, 8.0), (-0.08, 8.0, 99.0), (0.0, 99.0, 100.0)];
        let mut tally = LevelTally::new(&levels.map(|(voltage, start, end)| Level { voltage, start, end }), 1.0);
        for (row, current) in (0..).zip([0.0, -9.0, -1.0, 90.0, 20.0, -7.0, 2.0, 5.0, 4.0, -80.0, 3.0, 1.0]) {
            tally.add(1e-3 * f64::from(row), current);
        }
        let found = Vec::from_iter(tally.currents.iter().map(|sum| [sum.last, sum.least, sum.greatest]));
        assert_eq!(found[..3], [[-1.0; 3], [4.0, -7.0, 5.0], [1.0, 1.0, 3.0]]);
        assert!(found[3].iter().all(|value| value.is_nan()));
    }
}
