//! Distinct names that LEMS takes.

use std::collections::{HashMap, HashSet};

/// Hands out names, none of which it has given or seen claimed before.
#[derive(Clone)]
pub struct Names {
    taken: HashSet<String>,
    /// The number that was last put after each stem.
    last_suffix: HashMap<String, usize>,
}

impl Names {
    pub fn avoiding(taken: &[&str]) -> Self {
        Self { taken: taken.iter().map(|name| (*name).into()).collect(), last_suffix: HashMap::new() }
    }

    pub fn claim(&mut self, name: String) {
        self.taken.insert(name);
    }

    /// Reserves and returns a new name that is like `hint`.
    /// `m.x` becomes `m_x`, and the made-up `'crossed'7` becomes `crossed`.
    pub fn fresh(&mut self, hint: &str) -> String {
        let stem = hint.split('\'').take(2).collect::<String>().replace('.', "_");
        let mut name = stem.clone();
        while !self.taken.insert(name.clone()) {
            let suffix = self.last_suffix.entry(stem.clone()).or_default();
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        name
    }
}
