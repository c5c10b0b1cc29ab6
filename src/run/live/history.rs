//! What a caller has done to a simulation since the time 0.

use super::snapshot::Intervention;

/// The history is given up once it holds so many values.
const MOST_VALUES: usize = 100_000;

/// Every intervention since the time 0, from which another plan can come to the same state.
pub struct History {
    /// It is `None` once it has been given up.
    interventions: Option<Vec<Intervention>>,
    values: usize,
}

impl History {
    pub fn new(interventions: Option<Vec<Intervention>>) -> Self {
        Self { values: interventions.iter().flatten().map(Intervention::value_count).sum(), interventions }
    }

    /// Returns all interventions in their order, unless they have been given up.
    pub fn interventions(&self) -> Option<&[Intervention]> {
        self.interventions.as_deref()
    }

    /// Adds the intervention that `make` returns. Once the history is given up, it does not call that.
    pub fn add(&mut self, make: impl FnOnce() -> Intervention) {
        let Some(earlier) = &mut self.interventions else { return };
        let intervention = make();
        self.values += intervention.value_count();
        if self.values <= MOST_VALUES || intervention.step() == 0 {
            earlier.push(intervention);
        } else {
            self.interventions = None;
        }
    }
}
