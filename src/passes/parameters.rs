//! Chooses the parameters that stay settable, and inlines the rest.
//!
//! ```text
//! with the filter -*:   param rate = 4;  r = rate*exp(x)   ->   r = 4*exp(x)
//! ```
//!
//! A parameter always stays if it is pinned, or if the model gives it different values in different places.

use std::str::FromStr;

use foldhash::{HashMap, HashMapExt};
use indexmap::IndexSet;

use super::Options;
use super::numerics::Numerics;
use crate::model::{Mechanism, Model, Use};

/// NeuroML's name for the power that a gate is raised to.
const EXPONENT: &str = "instances";

/// A list such as `-q_*,+q_a_*`. The last rule that matches a name decides, and a name that none matches stays.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Filter {
    rules: Vec<(bool, String)>,
    /// A gate's exponent stays only if a rule keeps it by its whole name.
    pub fixes_exponents: bool,
}

impl Filter {
    pub fn keep_none() -> Self {
        Self { rules: vec![(false, "*".into())], ..Self::default() }
    }

    pub fn keeps(&self, name: &str) -> bool {
        let must_be_named = self.fixes_exponents && name.rsplit('_').next() == Some(EXPONENT);
        let matches = |(keep, pattern): &&(bool, String)| match pattern.strip_suffix('*') {
            Some(start) => name.starts_with(start) && !(*keep && must_be_named),
            None => pattern == name,
        };
        self.rules.iter().rev().find(matches).map_or(!must_be_named, |(keep, _)| *keep)
    }
}

impl FromStr for Filter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let rule = |rule: &str| match rule.split_at_checked(1) {
            Some((sign @ ("+" | "-"), pattern)) if !pattern.is_empty() => Ok((sign == "+", pattern.to_owned())),
            _ => Err(format!("`{rule}` is neither `+name` nor `-name`")),
        };
        text.split(',')
            .map(str::trim)
            .map(rule)
            .collect::<Result<_, _>>()
            .map(|rules| Self { rules, ..Self::default() })
    }
}

pub fn settle(model: &mut Model, filter: &Filter, options: Options) {
    let mut mechanisms = std::mem::take(&mut model.mechanisms);
    let mut uses: Vec<Vec<&mut Use>> = mechanisms.iter().map(|_| Vec::new()).collect();
    model.uses_mut().for_each(|used| uses[used.mechanism].push(used));
    for (mechanism, uses) in mechanisms.iter_mut().zip(uses) {
        if sweeping_changes_numerics(mechanism, &uses, filter, options) {
            mechanism.swept.clear();
        }
        settle_one(mechanism, uses, filter);
    }
    model.mechanisms = mechanisms;
}

/// A value from `--set` is inlined after all, where it would otherwise not give the result of a file that has it.
fn sweeping_changes_numerics(mechanism: &Mechanism, uses: &[&mut Use], filter: &Filter, options: Options) -> bool {
    if mechanism.swept.is_empty() || !Numerics::can_vary(mechanism, options) {
        return false;
    }
    let uses = Vec::from_iter(uses.iter().map(|used| &**used));
    let edited = settled_numerics(unswept(mechanism), &uses, filter, options);
    settled_numerics(mechanism.clone(), &uses, filter, options) != edited
}

/// Those with which each mechanism runs, where it has any choice.
pub fn numerics(model: &Model, options: Options) -> Vec<Option<Numerics>> {
    let (options, mut uses) = (options.or_those_of(model), vec![Vec::new(); model.mechanisms.len()]);
    for used in model.simulations.iter().flat_map(|simulation| model.uses_in(simulation)) {
        uses[used.mechanism].push(used);
    }
    let of_one = |(mechanism, uses): (&Mechanism, Vec<&Use>)| {
        let can_vary = !uses.is_empty() && Numerics::can_vary(mechanism, options);
        can_vary.then(|| settled_numerics(unswept(mechanism), &uses, &Filter::keep_none(), options))
    };
    model.mechanisms.iter().zip(uses).map(of_one).collect()
}

fn unswept(mechanism: &Mechanism) -> Mechanism {
    Mechanism { swept: IndexSet::new(), ..mechanism.clone() }
}

fn settled_numerics(mut mechanism: Mechanism, uses: &[&Use], filter: &Filter, options: Options) -> Numerics {
    let mut uses = Vec::from_iter(uses.iter().copied().cloned());
    settle_one(&mut mechanism, uses.iter_mut().collect(), filter);
    Numerics::of(&mechanism, options)
}

fn settle_one(mechanism: &mut Mechanism, uses: Vec<&mut Use>, filter: &Filter) {
    let places: HashMap<_, _> = mechanism.parameters.iter().map(|own| own.name.as_str()).zip(0..).collect();
    let defaults = Vec::from_iter(mechanism.parameters.iter().map(|own| own.value));
    let values_in = |used: &&mut Use| {
        let mut values = defaults.clone();
        used.values
            .iter()
            .filter_map(|(name, value)| Some((*places.get(&**name)?, *value)))
            .for_each(|(place, value): (usize, f64)| values[place] = value);
        values
    };
    let all = Vec::from_iter(uses.iter().map(values_in));
    let (mut given, mut inlined, mut next) = (Vec::new(), HashMap::new(), 0..);
    mechanism.parameters.retain_mut(|parameter| {
        let place = next.next().unwrap_or_default();
        parameter.value = all.first().unwrap_or(&defaults)[place];
        let is_given = parameter.pinned
            || mechanism.swept.contains(&parameter.name)
            || mechanism.settable.contains(&parameter.name)
            || all.iter().any(|values| values[place] != parameter.value);
        given.extend(is_given.then(|| (parameter.name.clone(), place)));
        let stays = is_given || filter.keeps(&parameter.name);
        if !stays {
            inlined.insert(parameter.name.clone(), parameter.value);
        }
        stays
    });
    for (used, values) in uses.into_iter().zip(all) {
        used.values.retain(|name, _| given.iter().any(|own| own.0 == *name));
        used.values.extend(given.iter().map(|(name, place)| (name.clone(), values[*place])));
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
