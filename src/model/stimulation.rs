//! Decides which inputs are the stimulus during which a sweep takes its rate.

use super::{Simulation, Window};

impl Simulation {
    /// Keeps the windows of the inputs that count as the stimulus. Each of these rules narrows the choice, unless it
    /// would leave none: the input is swept, it does anything in the run, the caller has added it, and it does not last
    /// as long as the run, as a holding current does. `is_swept` takes the id of an input.
    pub fn choose_stimulus(&mut self, is_swept: impl Fn(&str) -> bool) {
        let duration = self.duration;
        let windows = &mut self.network.stimulated;
        let rules: [&dyn Fn(&Window) -> bool; 4] = [
            &|window| is_swept(&window.id),
            &|window| is_swept(&window.id) || (!window.is_silent && window.start < duration.min(window.end)),
            &|window| window.is_added,
            &|window| window.start > 0.0 || window.end < duration,
        ];
        for rule in rules {
            if windows.iter().any(rule) {
                windows.retain(rule);
            }
        }
    }
}
