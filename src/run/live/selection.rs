//! The variables that a path names, and the values that a caller gives them.

use foldhash::HashMap;

use super::fault::Fault;
use crate::model::{Model, NamedVariable, Variable};
use crate::source::{Code, Diagnostic};
use crate::units::Dimension;

/// What a path names in a model.
pub struct Selection {
    pub path: String,
    /// The variables, each of them once.
    pub variables: Vec<Variable>,
    /// What the path names, in its order. Two segments in one compartment name the same variables.
    pub matches: Vec<Match>,
    /// The dimension of all the variables, if they have the same.
    pub dimension: Option<Dimension>,
    /// Whether it has the weight of a synapse or an input that reads none.
    pub has_idle_weight: bool,
}

/// One thing that a path names.
#[derive(Clone, Copy)]
pub struct Match {
    /// An index into [`Selection::variables`].
    pub variable: usize,
    /// The value in SI units that a 1 in the variable stands for.
    pub si_factor: f64,
}

/// Returns what a path names. An error says which path it is about, since that stands in no file.
pub fn find(model: &Model, path: &str) -> Result<Vec<NamedVariable>, Fault> {
    model.find(path).map_err(|error| {
        let message = format!("in the path `{path}`: {}", error.message);
        Fault::NoMatch(Diagnostic { message, span: None, related: Vec::new(), ..error })
    })
}

impl Selection {
    /// Finds the variables that a path names in a model. It fails with [`Fault::NoMatch`] if the path names none.
    pub fn of(model: &Model, path: &str) -> Result<Self, Fault> {
        let named = find(model, path)?;
        let first_dimension = named.first().map(|first| first.dimension);
        let dimension = first_dimension.filter(|&first| named.iter().all(|other| other.dimension == first));
        let (mut variables, mut matches) = (Vec::new(), Vec::with_capacity(named.len()));
        let mut indices: HashMap<Variable, usize> = HashMap::default();
        for NamedVariable { variable, si_factor, .. } in named {
            let index = *indices.entry(variable).or_insert_with_key(|variable| {
                variables.push(variable.clone());
                variables.len() - 1
            });
            matches.push(Match { variable: index, si_factor });
        }
        let is_idle = |variable: &Variable| {
            let (Variable::Weight(_), Some((mechanism, name))) = (variable, model.mechanism_of(variable)) else {
                return false;
            };
            model.mechanisms[mechanism].parameters.iter().all(|parameter| parameter.name != name)
        };
        Ok(Self { path: path.into(), has_idle_weight: variables.iter().any(is_idle), variables, matches, dimension })
    }

    /// Turns a value for each variable into one in SI units for each match.
    pub fn to_si(&self, values: &[f64]) -> Vec<f64> {
        self.matches.iter().map(|found| values[found.variable] * found.si_factor).collect()
    }

    /// Turns values in SI units, one for all matches or one for each, into a value for each variable.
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
        let mut values = vec![0.0; self.variables.len()];
        for (found, value) in self.matches.iter().zip(given.iter().cycle()) {
            values[found.variable] = without_factor(*value, found.si_factor);
        }
        Ok(values)
    }

    /// Whether any of its variables keeps its value until a caller changes it.
    pub fn has_parameters(&self) -> bool {
        self.variables.iter().any(|variable| !variable.is_state())
    }
}

/// Divides by a factor. A power of ten moves the decimal point, so that 0.3 nA is the number that a file would give.
fn without_factor(value: f64, factor: f64) -> f64 {
    let power = factor.log10().round();
    if crate::units::shift(1.0, power as i32) == factor {
        crate::units::shift(value, -power as i32)
    } else {
        value / factor
    }
}
