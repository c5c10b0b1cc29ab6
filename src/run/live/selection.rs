//! The variables that a path names, and the values that a caller gives them.

use std::borrow::Cow;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::fault::Fault;
use super::scaling::Divisor;
use crate::model::{Miss, Model, NamedVariable, Naming, Variable};
use crate::run::variable_list::VariableList;
use crate::source::{Code, Diagnostic};
use crate::units::Dimension;

/// The values that a caller gives to the variables of a path.
#[derive(Clone, Copy)]
pub enum Values<'a> {
    /// In SI units, one value for all of them, or one for each.
    Numbers(&'a [f64]),
    /// One value for all of them, in SI units, with the dimension that they must have.
    Quantity(f64, Dimension),
}

impl Values<'_> {
    pub(super) fn in_si(&self) -> &[f64] {
        match self {
            Self::Numbers(numbers) => numbers,
            Self::Quantity(value, _) => std::slice::from_ref(value),
        }
    }
}

/// What a path names in a model.
pub struct Selection {
    pub path: String,
    /// All variables that a change reaches, each of them once. Those of [`Self::shown`] come first.
    pub variables: VariableList,
    shown_count: usize,
    /// What the path names, in its order. Two segments in one compartment name the same variables.
    pub matches: Vec<Match>,
    /// The dimension of all the variables, if they have the same.
    dimension: Option<Dimension>,
    /// Whether it has the weight of a synapse or an input that reads none.
    has_idle_weight: bool,
    /// If the matches are just the variables, in their order and all in one unit, this leads to that unit.
    plain: Option<Divisor>,
}

/// One thing that a path names.
#[derive(Clone)]
pub struct Match {
    /// An index into [`Selection::variables`].
    pub variable: usize,
    /// The indices of the other variables that a change reaches. None of them is the `variable` of any match.
    further: Box<[usize]>,
    /// The value in SI units that a 1 in the variable stands for.
    pub si_factor: f64,
}

/// Returns what a path names. It fails with [`Fault::NoMatch`] if that is no variable, and with [`Fault::Refused`] if
/// its numbers are wrong. An error says which path it is about, since that stands in no file.
pub fn find(model: &Model, path: &str, naming: Naming) -> Result<Vec<NamedVariable>, Fault> {
    let with_path = |error: Diagnostic| {
        let message = format!("in the path `{path}`: {}", error.message);
        Diagnostic { message, span: None, related: Vec::new(), ..error }
    };
    model.find_with(path, naming).map_err(|miss| match miss {
        Miss::BadNumbers(error) => Fault::Refused(with_path(error)),
        Miss::NoVariable(error) => Fault::NoMatch(with_path(error)),
    })
}

impl Selection {
    /// Finds the variables that a path names in a model. It fails as [`find`] does.
    pub fn of(model: &Model, path: &str) -> Result<Self, Fault> {
        let named = find(model, path, Naming::NoPaths)?;
        let first_dimension = named.first().map(|first| first.dimension);
        let dimension = first_dimension.filter(|&first| named.iter().all(|other| other.dimension == first));
        let mut variables = IndexSet::with_capacity_and_hasher(named.len(), RandomState::default());
        let (mut matches, mut others) = (Vec::with_capacity(named.len()), Vec::new());
        for NamedVariable { variable, further, si_factor, .. } in named {
            if !further.is_empty() {
                others.push((matches.len(), further));
            }
            matches.push(Match { variable: variables.insert_full(variable).0, further: Box::default(), si_factor });
        }
        let shown_count = variables.len();
        for (place, further) in others {
            let indices = further.into_iter().map(|variable| variables.insert_full(variable).0);
            matches[place].further = indices.filter(|&index| index >= shown_count).collect();
        }
        let is_one_to_one = matches.len() == shown_count && variables.len() == shown_count;
        let factor = matches.first().map(|first| first.si_factor);
        let factor = factor.filter(|&factor| is_one_to_one && matches.iter().all(|found| found.si_factor == factor));
        let variables = VariableList::new(variables.into_iter().collect());
        let is_idle = |variable: &Variable| {
            let Variable::Weight(_) = variable else { return false };
            let Some((mechanism, name)) = model.mechanism_of(variable) else { return false };
            model.mechanisms[mechanism].parameters.iter().all(|parameter| parameter.name != name)
        };
        let has_idle_weight = variables.iter().any(is_idle);
        let plain = factor.map(Divisor::new);
        Ok(Self { path: path.into(), variables, shown_count, matches, dimension, has_idle_weight, plain })
    }

    /// Fails if some values have another dimension than the variables, or would do nothing to them.
    pub fn check(&self, given: Values) -> Result<(), Diagnostic> {
        let path = &self.path;
        if let Values::Quantity(_, dimension) = given
            && self.dimension != Some(dimension)
        {
            let needed =
                self.dimension.map_or("have several dimensions".into(), |needed| format!("are {}", in_unit(needed)));
            let message = format!("the variables of `{path}` {needed}, and this value is {}", in_unit(dimension));
            return Err(Code::WrongDimension.plain(message));
        }
        if self.has_idle_weight {
            let error = Code::WrongType.plain(format!("a weight does nothing to what `{path}` names"));
            return Err(error.hint("its type has no <Property name=\"weight\">"));
        }
        Ok(())
    }

    /// Returns the variables whose values a caller sees. Of a segment, that is the one in its middle.
    pub fn shown(&self) -> &[Variable] {
        &self.variables[..self.shown_count]
    }

    /// Turns a value for each variable, or for each that is shown, into one in SI units for each match.
    pub fn to_si(&self, mut values: Vec<f64>) -> Vec<f64> {
        let Some(Divisor { factor, .. }) = self.plain else {
            return self.matches.iter().map(|found| values[found.variable] * found.si_factor).collect();
        };
        values.iter_mut().for_each(|value| *value *= factor);
        values
    }

    /// Turns values in SI units, one for all matches or one for each, into a value for each variable. A variable
    /// that several matches reach gets their mean. It fails for another number of values, or one that is not finite.
    pub fn values_from_si<'g>(&self, given: &'g [f64]) -> Result<Cow<'g, [f64]>, Diagnostic> {
        let (path, count) = (&self.path, self.matches.len());
        if given.len() != 1 && given.len() != count {
            let error =
                Code::BadValue.plain(format!("`{path}` names {count} variables, and there are {} values", given.len()));
            return Err(error.hint("give one value for all, or one for each"));
        }
        if let Some(value) = given.iter().find(|value| !value.is_finite()) {
            return Err(Code::BadValue.plain(format!("`{path}` cannot be {value}")));
        }
        Ok(match (self.plain, given) {
            (Some(divisor), &[value]) => vec![divisor.divide(value); count].into(),
            (Some(Divisor { factor: 1.0, .. }), _) => given.into(),
            (Some(divisor), _) => given.iter().map(|&value| divisor.divide(value)).collect(),
            (None, _) => self.means(given).into(),
        })
    }

    /// Returns for each variable the mean of the values in SI units whose matches reach it, in the model's units.
    fn means(&self, given: &[f64]) -> Vec<f64> {
        let (mut means, mut divisor) = (vec![Mean::default(); self.variables.len()], Divisor::new(1.0));
        for (found, value) in self.matches.iter().zip(given.iter().cycle()) {
            if divisor.factor != found.si_factor {
                divisor = Divisor::new(found.si_factor);
            }
            let value = divisor.divide(*value);
            for &index in found.further.iter().chain([&found.variable]) {
                means[index].add(value);
            }
        }
        means.into_iter().map(|mean| mean.value).collect()
    }
}

/// The mean of the values so far. If those are all equal, it is exactly that value.
#[derive(Clone, Copy, Default)]
struct Mean {
    value: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.value =
            if self.count == 1.0 { value } else { self.value + (value / self.count - self.value / self.count) };
    }
}

/// Describes a dimension for a message, as in "in V".
fn in_unit(dimension: Dimension) -> String {
    if dimension == Dimension::NONE { "of no dimension".into() } else { format!("in {}", dimension.si_unit()) }
}
