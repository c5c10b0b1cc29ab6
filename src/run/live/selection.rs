//! The variables that a path names, and the values that a caller gives them.

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::fault::Fault;
use crate::model::{Miss, Model, NamedVariable, Variable};
use crate::source::{Code, Diagnostic};
use crate::units::Dimension;

/// What a path names in a model.
pub struct Selection {
    pub path: String,
    /// All variables that a change reaches, each of them once. Those of [`Self::shown`] come first.
    pub variables: Vec<Variable>,
    shown_count: usize,
    /// What the path names, in its order. Two segments in one compartment name the same variables.
    pub matches: Vec<Match>,
    /// The dimension of all the variables, if they have the same.
    pub dimension: Option<Dimension>,
    /// Whether it has the weight of a synapse or an input that reads none.
    pub has_idle_weight: bool,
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
pub fn find(model: &Model, path: &str) -> Result<Vec<NamedVariable>, Fault> {
    let with_path = |error: Diagnostic| {
        let message = format!("in the path `{path}`: {}", error.message);
        Diagnostic { message, span: None, related: Vec::new(), ..error }
    };
    model.find(path).map_err(|miss| match miss {
        Miss::BadNumbers(error) => Fault::Refused(with_path(error)),
        Miss::NoVariable(error) => Fault::NoMatch(with_path(error)),
    })
}

impl Selection {
    /// Finds the variables that a path names in a model. It fails as [`find`] does.
    pub fn of(model: &Model, path: &str) -> Result<Self, Fault> {
        let named = find(model, path)?;
        let first_dimension = named.first().map(|first| first.dimension);
        let dimension = first_dimension.filter(|&first| named.iter().all(|other| other.dimension == first));
        let mut variables: IndexSet<_, RandomState> = named.iter().map(|named| named.variable.clone()).collect();
        let shown_count = variables.len();
        let mut matches = Vec::with_capacity(named.len());
        for NamedVariable { variable, further, si_factor, .. } in named {
            let mut index_of = |variable| variables.insert_full(variable).0;
            let variable = index_of(variable);
            let further = further.into_iter().map(index_of).filter(|&index| index >= shown_count).collect();
            matches.push(Match { variable, further, si_factor });
        }
        let variables = Vec::from_iter(variables);
        let is_idle = |variable: &Variable| {
            let Variable::Weight(_) = variable else { return false };
            let Some((mechanism, name)) = model.mechanism_of(variable) else { return false };
            model.mechanisms[mechanism].parameters.iter().all(|parameter| parameter.name != name)
        };
        let has_idle_weight = variables.iter().any(is_idle);
        Ok(Self { path: path.into(), variables, shown_count, matches, dimension, has_idle_weight })
    }

    /// Returns the variables whose values a caller sees. Of a segment, that is the one in its middle.
    pub fn shown(&self) -> &[Variable] {
        &self.variables[..self.shown_count]
    }

    /// Turns a value for each variable, or for each that is shown, into one in SI units for each match.
    pub fn to_si(&self, values: &[f64]) -> Vec<f64> {
        self.matches.iter().map(|found| values[found.variable] * found.si_factor).collect()
    }

    /// Turns values in SI units, one for all matches or one for each, into a value for each variable. A variable
    /// that several matches reach gets their mean. It fails for another number of values, or one that is not finite.
    pub fn values_from_si(&self, given: &[f64]) -> Result<Vec<f64>, Diagnostic> {
        let (path, count) = (&self.path, self.matches.len());
        if given.len() != 1 && given.len() != count {
            let error =
                Code::BadValue.plain(format!("`{path}` names {count} variables, and there are {} values", given.len()));
            return Err(error.hint("give one value for all, or one for each"));
        }
        if let Some(value) = given.iter().find(|value| !value.is_finite()) {
            return Err(Code::BadValue.plain(format!("`{path}` cannot be {value}")));
        }
        let mut means = vec![Mean::default(); self.variables.len()];
        for (found, value) in self.matches.iter().zip(given.iter().cycle()) {
            let value = without_factor(*value, found.si_factor);
            for &index in found.further.iter().chain([&found.variable]) {
                means[index].add(value);
            }
        }
        Ok(means.into_iter().map(|mean| mean.value).collect())
    }

    /// Whether any of its variables keeps its value until a caller changes it.
    pub fn has_parameters(&self) -> bool {
        self.variables.iter().any(|variable| !variable.is_state())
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

/// Divides by a factor. A power of ten moves the decimal point, so that 0.3 nA is the number that a file would give.
fn without_factor(value: f64, factor: f64) -> f64 {
    if factor == 1.0 {
        return value;
    }
    let power = factor.log10().round();
    if crate::units::shift(1.0, power as i32) == factor {
        crate::units::shift(value, -power as i32)
    } else {
        value / factor
    }
}
