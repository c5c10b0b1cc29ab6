//! Works out the values that differ from one cell or synapse to the next.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexMap;
use nmlcc_base::random::{key_of, mixed, uniform};
use nmlcc_base::{Code, Dimension, Result};

use crate::program::{
    COUNTS, Cells, GroupId, INDICES, Layer, Program, ProjectionId, Role, Selection, Use, Value, present_value,
};
use crate::term::{End, Head, Term};

/// A cell or a synapse, with all that a value may read of it.
#[derive(Clone, Copy, Default)]
pub struct Member {
    /// Its `i` and its `j`, which are the numbers of the sending and the receiving cell. A cell has its number twice.
    pub ends: [u32; 2],
    /// Its number among all that one statement makes.
    pub place: usize,
    /// Its random numbers follow from this key.
    pub key: u64,
}

impl Member {
    /// Evaluates a term for this member. The term must have been through [`with_sizes`].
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

/// Replaces `N`, `N_pre` and `N_post` by the numbers of cells at the two ends.
pub fn with_sizes(term: &Term, [pre, post]: [usize; 2]) -> Term {
    term.substitute(|name| match name {
        "N_pre" => Some(Term::pure(pre as f64)),
        "N" | "N_post" => Some(Term::pure(post as f64)),
        _ => None,
    })
}

/// Tells whether a term reads how many connections a cell has.
pub fn reads_counts(term: &Term) -> bool {
    term.variables().iter().any(|name| COUNTS.contains(name))
}

/// Replaces `N_outgoing` and `N_incoming` by the numbers of some pairs that each cell is in. `sizes` are those of the
/// two layers.
pub fn with_counts(term: &Term, pairs: &[[u32; 2]], sizes: [usize; 2]) -> Term {
    let [outgoing, incoming] = [End::Pre, End::Post].map(|end| {
        let name = COUNTS[end as usize];
        term.variables().contains(&name).then(|| {
            let mut counts = vec![0.0; sizes[end as usize]];
            for pair in pairs {
                counts[pair[end as usize] as usize] += 1.0;
            }
            (name, Term::leaf(Head::Array(counts.into(), Some(end)), Dimension::NONE))
        })
    });
    let counts = IndexMap::<_, _>::from_iter(outgoing.into_iter().chain(incoming));
    term.substitute(|name| counts.get(name).cloned())
}

/// Returns the value of a term for a cell or a synapse that no statement of its file has made. Each random number
/// counts as 0.5, a list gives its first value, and a result that is not finite becomes 0.
pub fn without_statement(term: &Term) -> f64 {
    let value = term.evaluate(&|leaf| match leaf {
        Head::Variable(name) => INDICES.iter().find(|(index, _)| index == name).map_or(0.0, |(_, value)| *value),
        Head::Array(values, _) => values.first().copied().unwrap_or_default(),
        _ => 0.5,
    });
    if value.is_finite() { value } else { 0.0 }
}

/// Fails unless each list in a value has `count` numbers. `what` names the members, in the plural.
pub fn check_lengths(Value { term, span }: &Value, count: usize, what: &str) -> Result<()> {
    match term.lengths().into_iter().find(|length| *length != count) {
        Some(length) => {
            Err(Code::BadValue.at(*span, format!("this has {length} values, and there are {count} {what}")))
        }
        None => Ok(()),
    }
}

/// Evaluates a value for each of `size` cells. `key` decides their random numbers.
pub fn of_cells(value: &Value, size: usize, key: u64) -> Result<Vec<f64>> {
    of_some_cells(value, size, 0..size, key)
}

/// Evaluates a value for some of `size` cells, each of which gets what [`of_cells`] would give it. It fails if a list
/// has the wrong length, or a result is not finite.
pub fn of_some_cells(value: &Value, size: usize, cells: Range<usize>, key: u64) -> Result<Vec<f64>> {
    check_lengths(value, size, "cells")?;
    let shared = |part: &Term| matches!(part.head, Head::SharedRandom).then(|| Term::pure(uniform(key)));
    let term = with_sizes(&value.term, [size; 2]).replace(&mut |part| shared(part));
    let of_cell = |place: usize| {
        let number =
            Member { ends: [place as u32; 2], place, key: mixed(key.wrapping_add(place as u64)) }.value_of(&term);
        if number.is_finite() {
            Ok(number)
        } else {
            Err(Code::BadValue.at(value.span, format!("for i = {place}, this is {number}")))
        }
    };
    cells.map(of_cell).collect()
}

/// For each parameter that varies, its values in all cells or stimuli.
pub type Columns = IndexMap<String, Rc<[f64]>>;

/// Evaluates each varying parameter of `size` cells or stimuli. `owner` names the statement, for its random numbers.
pub fn columns(used: &Use, size: usize, seed: u64, owner: &str) -> Result<Columns> {
    let column =
        |(name, value): (&String, _)| Ok((name.clone(), of_cells(value, size, key_of(seed, &[owner, name]))?.into()));
    used.varying().map(column).collect()
}

/// The synapses of a projection at which another one starts or ends.
pub struct WiredSynapses {
    /// The number in its group of the cell that each is on.
    pub cells: Vec<u32>,
    pub columns: Columns,
}

/// The parameters of all cells, and of the synapses that are layers.
pub struct CellValues<'a> {
    program: &'a Program,
    pub seed: u64,
    /// The parameters that vary within each group.
    pub columns: IndexVec<GroupId, Columns>,
    /// Each is given once its projection is wired, if any layer needs it.
    pub synapses: IndexVec<ProjectionId, OnceCell<WiredSynapses>>,
}

impl<'a> CellValues<'a> {
    /// Evaluates each parameter that varies within a group, for all cells of a program.
    pub fn new(program: &'a Program, seed: u64) -> Result<Self> {
        let columns = program.groups.iter().map(|group| match &group.cells {
            Cells::Model(used) => columns(used, group.size as usize, seed, &group.name.text),
            _ => Ok(Columns::new()),
        });
        let synapses = program.projections.iter().map(|_| OnceCell::new()).collect();
        let values = Self { program, seed, columns: columns.collect::<Result<_>>()?, synapses };
        program.groups.indices().try_for_each(|group| values.check_signal_columns(group))?;
        Ok(values)
    }

    /// Fails if the parameters of a group's cell choose a column that a signal lacks.
    fn check_signal_columns(&self, id: GroupId) -> Result<()> {
        let group = &self.program.groups[id];
        let layer = Layer::of_cells(Selection { group: id, cells: 0..group.size });
        let is_fixed = |term: &Term| term.variables().is_empty() && !term.is_random() && !term.reads_time();
        let mut choices = Vec::new();
        for (term, _) in self.program.component_of(&layer).iter().flat_map(|model| model.terms()) {
            term.for_each_unconditional_part(&mut |part| {
                if let Head::Column(width) = part.head {
                    choices.push((part.substitute(|name| self.column(&layer, name, End::Post)), width));
                }
            });
        }
        for (choice, width) in choices.into_iter().filter(|(choice, _)| is_fixed(choice)) {
            for cell in 0..group.size {
                let column = Member { ends: [cell; 2], ..Member::default() }.value_of(&choice);
                if !(0.0..width as f64).contains(&column) {
                    let message =
                        format!("for i = {cell}, this reads the column {column} of a signal that has {width}");
                    return Err(Code::BadValue.at(group.name.span, message));
                }
            }
        }
        Ok(())
    }

    /// Returns the synapses among which a layer chooses, if it is no layer of cells and they are wired.
    pub fn wired(&self, layer: &Layer) -> Option<&WiredSynapses> {
        self.synapses[layer.synapses.as_ref()?.projection].get()
    }

    /// Returns the numbers of a layer's cells in their group, or of its synapses in their projection.
    pub fn members(&self, layer: &Layer) -> Range<u32> {
        let Some(synapses) = &layer.synapses else { return layer.cells.cells.clone() };
        synapses.numbers.clone().unwrap_or_else(|| 0..self.wired(layer).map_or(0, |wired| wired.cells.len() as u32))
    }

    /// Returns the number of members of each of two layers.
    pub fn sizes(&self, layers: [&Layer; 2]) -> [usize; 2] {
        layers.map(|layer| self.members(layer).len())
    }

    /// Returns the number of the first member of each of two layers.
    pub fn firsts(&self, layers: [&Layer; 2]) -> [u32; 2] {
        layers.map(|layer| self.members(layer).start)
    }

    /// Replaces all that a connection's term reads of its two layers by numbers, or by arrays that go by the cell.
    pub fn between(&self, term: &Term, layers: [&Layer; 2]) -> Term {
        let mut columns = IndexMap::new();
        with_sizes(term, self.sizes(layers)).replace(&mut |part| {
            let Head::Variable(name) = &part.head else { return None };
            let (end, parameter) = End::split(name)?;
            columns.entry(name.clone()).or_insert_with(|| self.column(layers[end as usize], parameter, end)).clone()
        })
    }

    /// Returns the values that the members of a layer have at the start for a parameter, or for a variable that follows from
    /// parameters. It returns `None` for any other variable.
    fn column(&self, layer: &Layer, name: &str, end: End) -> Option<Term> {
        let (used, columns) = match &layer.synapses {
            Some(synapses) => (&self.program.projections[synapses.projection].synapse, &self.wired(layer)?.columns),
            None => (self.program.groups[layer.cells.group].model_use()?, &self.columns[layer.cells.group]),
        };
        let (model, members) = (&self.program.components[used.component], self.members(layer));
        let size = members.len();
        let present = present_value(name);
        let name = if model.variables.contains_key(&present) { &present } else { name };
        let (needed, mut done) = (model.needed_by(vec![name]), IndexMap::<&str, Term>::new());
        for (needed_name, variable) in
            model.variables.iter().filter(|(needed_name, _)| needed.contains(needed_name.as_str()))
        {
            let array = |values: Rc<[f64]>| Term::leaf(Head::Array(values, Some(end)), variable.dimension);
            let term = match (columns.get(needed_name), used.values.get(needed_name), &variable.role) {
                (Some(column), ..) => array(column[members.start as usize..][..size].into()),
                (None, Some(value), _) => value.term.clone(),
                (None, None, Role::Parameter(value)) => Term::number(*value, variable.dimension),
                (None, None, Role::Algebraic(value)) => {
                    let value = value.replace(&mut |part| match &part.head {
                        Head::Variable(read) => done.get(read.as_str()).cloned(),
                        Head::StepStart => Some(Term::number(0.0, Dimension::TIME)),
                        _ => None,
                    });
                    let of_cell = |cell| Member { ends: [cell; 2], ..Member::default() }.value_of(&value);
                    array((0..size as u32).map(of_cell).collect())
                }
                _ => return None,
            };
            done.insert(needed_name, term);
        }
        done.swap_remove(name)
    }
}
