//! Chooses the parameters that stay settable, and inlines the rest.
//!
//! ```text
//! with the filter -*:   param rate = 4;  r = rate*exp(x)   ->   r = 4*exp(x)
//! ```
//!
//! A parameter always stays if it is pinned, or if the model gives it different values in different places.
//!
//! It works on the whole model before any mechanism is solved, and after `merge.rs` where that runs.

use std::str::FromStr;

use foldhash::{HashMap, HashMapExt};
use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};

use super::numerics::Numerics;
use super::options::Options;
use crate::model::{Mechanism, MechanismId, Model, Use};

/// NeuroML's name for the power that a gate is raised to.
const EXPONENT: &str = "instances";

/// A list such as `-q_*,+q_a_*`. The last rule that matches a name decides, and a name that none matches stays.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Filter {
    rules: Vec<FilterRule>,
    /// Whether a gate's exponent stays only if a rule keeps it by its whole name.
    pub fixes_exponents: bool,
}

/// One entry of a [`Filter`], such as `+q_a_*`.
#[derive(Clone, Debug, PartialEq, Eq)]
struct FilterRule {
    keeps: bool,
    /// A whole name, or the start of one followed by `*`.
    pattern: String,
}

impl Filter {
    pub fn keep_none() -> Self {
        Self { rules: vec![FilterRule { keeps: false, pattern: "*".into() }], ..Self::default() }
    }

    /// Whether the filter lets the parameter of this name stay settable.
    pub fn keeps(&self, name: &str) -> bool {
        let must_be_named = self.fixes_exponents && name.rsplit('_').next() == Some(EXPONENT);
        for FilterRule { keeps, pattern } in self.rules.iter().rev() {
            let matches = match pattern.strip_suffix('*') {
                Some(start) => name.starts_with(start) && !(*keeps && must_be_named),
                None => pattern == name,
            };
            if matches {
                return *keeps;
            }
        }
        !must_be_named
    }
}

impl FromStr for Filter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let rule = |rule: &str| match rule.split_at_checked(1) {
            Some((sign @ ("+" | "-"), pattern)) if !pattern.is_empty() => {
                Ok(FilterRule { keeps: sign == "+", pattern: pattern.to_owned() })
            }
            _ => Err(format!("`{rule}` is neither `+name` nor `-name`")),
        };
        let rules = text.split(',').map(str::trim).map(rule).collect::<Result<_, _>>()?;
        Ok(Self { rules, ..Self::default() })
    }
}

/// Inlines each parameter that neither the model nor the filter keeps, in every mechanism of the model. It also
/// rewrites the values that each use gives, as [`settle_one`] says.
pub fn settle(model: &mut Model, filter: &Filter, options: Options) {
    let mut mechanisms = std::mem::take(&mut model.mechanisms);
    let mut uses: IndexVec<MechanismId, Vec<&mut Use>> = mechanisms.iter().map(|_| Vec::new()).collect();
    for used in model.uses_mut() {
        uses[used.mechanism].push(used);
    }
    for (mechanism, uses) in mechanisms.iter_mut().zip(uses) {
        if sweeping_changes_numerics(mechanism, &uses, filter, options) {
            mechanism.swept.clear();
        }
        settle_one(mechanism, uses, filter);
    }
    model.mechanisms = mechanisms;
}

/// Whether keeping the values from `--set` as parameters gives other numerics than a file with those values has. If so,
/// they are inlined after all.
fn sweeping_changes_numerics(mechanism: &Mechanism, uses: &[&mut Use], filter: &Filter, options: Options) -> bool {
    if mechanism.swept.is_empty() || !Numerics::can_vary(mechanism, options) {
        return false;
    }
    let uses = Vec::from_iter(uses.iter().map(|used| &**used));
    let edited = settled_numerics(unswept(mechanism), &uses, filter, options);
    settled_numerics(mechanism.clone(), &uses, filter, options) != edited
}

/// Returns the numerics with which each mechanism runs, or `None` for one that is unused or has no choice.
pub fn numerics(model: &Model, options: Options) -> Vec<Option<Numerics>> {
    let options = options.or_those_of(model);
    let mut uses = index_vec![Vec::new(); model.mechanisms.len()];
    for used in model.simulations.iter().flat_map(|simulation| model.uses_in(simulation)) {
        uses[used.mechanism].push(used);
    }
    let of_mechanism = |(mechanism, uses): (&Mechanism, Vec<&Use>)| {
        let can_vary = !uses.is_empty() && Numerics::can_vary(mechanism, options);
        can_vary.then(|| settled_numerics(unswept(mechanism), &uses, &Filter::keep_none(), options))
    };
    model.mechanisms.iter().zip(uses).map(of_mechanism).collect()
}

/// Returns the mechanism as it would be if its file had the values from `--set`.
fn unswept(mechanism: &Mechanism) -> Mechanism {
    Mechanism { swept: IndexSet::new(), ..mechanism.clone() }
}

/// Returns the numerics that a mechanism has once its parameters are settled. The uses are left as they are.
fn settled_numerics(mut mechanism: Mechanism, uses: &[&Use], filter: &Filter, options: Options) -> Numerics {
    let mut uses = Vec::from_iter(uses.iter().copied().cloned());
    settle_one(&mut mechanism, uses.iter_mut().collect(), filter);
    Numerics::of(&mechanism, options)
}

/// Inlines the parameters of one mechanism that need not stay. Afterwards the defaults are the values of the first use,
/// and each use gives exactly the parameters that the model needs to be settable.
fn settle_one(mechanism: &mut Mechanism, uses: Vec<&mut Use>, filter: &Filter) {
    let places: HashMap<_, usize> =
        mechanism.parameters.iter().map(|parameter| parameter.name.as_str()).zip(0..).collect();
    let defaults = Vec::from_iter(mechanism.parameters.iter().map(|parameter| parameter.value));
    let values_in = |used: &&mut Use| {
        let mut values = defaults.clone();
        for (name, value) in &used.values {
            if let Some(&place) = places.get(name.as_str()) {
                values[place] = *value;
            }
        }
        values
    };
    let values_by_use = Vec::from_iter(uses.iter().map(values_in));
    let mut given_places = IndexMap::new();
    let mut inlined = HashMap::new();
    for (place, mut parameter) in std::mem::take(&mut mechanism.parameters).into_iter().enumerate() {
        parameter.value = values_by_use.first().unwrap_or(&defaults)[place];
        let is_given = parameter.is_pinned
            || mechanism.swept.contains(&parameter.name)
            || mechanism.settable.contains(&parameter.name)
            || values_by_use.iter().any(|values| values[place] != parameter.value);
        if is_given {
            given_places.insert(parameter.name.clone(), place);
        }
        if is_given || filter.keeps(&parameter.name) {
            parameter.is_pinned |= mechanism.published.contains(&parameter.name);
            mechanism.parameters.push(parameter);
        } else {
            inlined.insert(parameter.name, parameter.value);
        }
    }
    for (used, values) in uses.into_iter().zip(values_by_use) {
        used.values.retain(|name, _| given_places.contains_key(name));
        used.values.extend(given_places.iter().map(|(name, place)| (name.clone(), values[*place])));
    }
    mechanism.substitute(|symbol| inlined.get(symbol.name()?).map(|&value| value.into()));
    // A probe may still ask for one.
    let recorded = mechanism.recorded.iter().filter_map(|name| Some((name.clone(), (*inlined.get(name)?).into())));
    mechanism.derived.extend(recorded.collect::<Vec<_>>());
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn rules_apply_from_left_to_right() {
        let filter: Filter = "-q_*,+q_a_*,-q_a_b".parse().unwrap();
        assert_eq!(["q_x", "q_a_c", "q_a_b", "r"].map(|name| filter.keeps(name)), [false, true, false, true]);
        assert!("-a*b".parse::<Filter>().unwrap().keeps("axb"));
        assert!("q".parse::<Filter>().is_err());
    }
}
