//! Works out the values that differ from one cell or synapse to the next.

use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Result};

use crate::program::{Cells, GroupId, INDICES, Program, Role, Selection, Use, Value, present_value};
use crate::random::{key_of, mixed, uniform};
use crate::term::{End, Head, Term};

/// A cell or a synapse.
#[derive(Clone, Copy, Default)]
pub struct Member {
    /// Its `i` and its `j`.
    pub ends: [u32; 2],
    /// Among all that one statement makes.
    pub place: usize,
    /// For its random numbers.
    pub key: u64,
}

impl Member {
    /// For a term that [`with_sizes`] has given.
    pub fn value_of(self, term: &Term) -> f64 {
        term.evaluate(&|leaf| match leaf {
            Head::Random(draw) => uniform(self.key.wrapping_add(*draw as u64)),
            Head::Variable(name) => self.ends[usize::from(name == "j")].into(),
            Head::Array(values, end) => {
                values.get(end.map_or(self.place, |end| self.ends[end as usize] as usize)).copied().unwrap_or(f64::NAN)
            }
            _ => f64::NAN,
        })
    }
}

/// Puts in the numbers of cells at the two ends.
pub fn with_sizes(term: &Term, [pre, post]: [usize; 2]) -> Term {
    term.substitute(|name| match name {
        "N_pre" => Some(Term::pure(pre as f64)),
        "N" | "N_post" => Some(Term::pure(post as f64)),
        _ => None,
    })
}

/// The value for a cell or a synapse that no statement of its file has made.
pub fn on_its_own(term: &Term) -> f64 {
    let value = term.evaluate(&|leaf| match leaf {
        Head::Variable(name) => INDICES.iter().find(|own| own.0 == name).map_or(0.0, |own| own.1),
        Head::Array(values, _) => values.first().copied().unwrap_or_default(),
        _ => 0.5,
    });
    if value.is_finite() { value } else { 0.0 }
}

/// `what` names the members, in the plural.
pub fn check_lengths(Value { term, span }: &Value, count: usize, what: &str) -> Result<()> {
    match term.lengths().into_iter().find(|length| *length != count) {
        Some(length) => {
            Err(Code::BadValue.at(*span, format!("this has {length} values, and there are {count} {what}")))
        }
        None => Ok(()),
    }
}

/// One value for each of some cells.
pub fn of_cells(value: &Value, size: usize, key: u64) -> Result<Vec<f64>> {
    check_lengths(value, size, "cells")?;
    let term = with_sizes(&value.term, [size; 2]);
    let of_cell = |place: usize| {
        let found =
            Member { ends: [place as u32; 2], place, key: mixed(key.wrapping_add(place as u64)) }.value_of(&term);
        if found.is_finite() {
            Ok(found)
        } else {
            Err(Code::BadValue.at(value.span, format!("for i = {place}, this is {found}")))
        }
    };
    (0..size).map(of_cell).collect()
}

/// By parameter.
pub type Columns = IndexMap<String, Rc<[f64]>>;

/// `owner` names the statement, for its random numbers.
pub fn columns(used: &Use, size: usize, seed: u64, owner: &str) -> Result<Columns> {
    let column =
        |(name, value): (&String, _)| Ok((name.clone(), of_cells(value, size, key_of(seed, &[owner, name]))?.into()));
    used.varying().map(column).collect()
}

/// The parameters of all cells.
pub struct CellValues<'a> {
    program: &'a Program,
    pub seed: u64,
    /// For each group.
    pub columns: IndexVec<GroupId, Columns>,
}

impl<'a> CellValues<'a> {
    pub fn new(program: &'a Program, seed: u64) -> Result<Self> {
        let columns = program.groups.iter().map(|group| match &group.cells {
            Cells::Model(used) => columns(used, group.size as usize, seed, &group.name.text),
            _ => Ok(Columns::new()),
        });
        Ok(Self { program, seed, columns: columns.collect::<Result<_>>()? })
    }

    /// Puts in all that a connection's term reads of its two layers.
    pub fn between(&self, term: &Term, layers: [&Selection; 2]) -> Term {
        let mut known = IndexMap::new();
        with_sizes(term, layers.map(|layer| layer.cells.len())).replace(&mut |part| {
            let Head::Variable(name) = &part.head else { return None };
            let (end, parameter) = End::split(name)?;
            known.entry(name.clone()).or_insert_with(|| self.column(layers[end as usize], parameter, end)).clone()
        })
    }

    /// A parameter, or a variable that follows from parameters, as it is at the start.
    fn column(&self, layer: &Selection, name: &str, end: End) -> Option<Term> {
        let Cells::Model(used) = &self.program.groups[layer.group].cells else { return None };
        let (model, size) = (&self.program.components[used.component], layer.cells.len());
        let present = present_value(name);
        let name = if model.variables.contains_key(&present) { &present } else { name };
        let (needed, mut done) = (model.needed_by(vec![name]), IndexMap::<&str, Term>::new());
        for (own, variable) in model.variables.iter().filter(|(own, _)| needed.contains(own.as_str())) {
            let array = |values: Rc<[f64]>| Term::leaf(Head::Array(values, Some(end)), variable.dimension);
            let term = match (self.columns[layer.group].get(own), used.values.get(own), &variable.role) {
                (Some(all), ..) => array(all[layer.cells.start as usize..][..size].into()),
                (None, Some(value), _) => value.term.clone(),
                (None, None, Role::Parameter(value)) => Term::number(*value, variable.dimension),
                (None, None, Role::Algebraic(value)) => {
                    let value = value.replace(&mut |part| match &part.head {
                        Head::Variable(other) => done.get(other.as_str()).cloned(),
                        Head::StepStart(_) => Some(Term::number(0.0, Dimension::TIME)),
                        _ => None,
                    });
                    let of_cell = |cell| Member { ends: [cell; 2], ..Member::default() }.value_of(&value);
                    array((0..size as u32).map(of_cell).collect())
                }
                _ => return None,
            };
            done.insert(own, term);
        }
        done.swap_remove(name)
    }
}
