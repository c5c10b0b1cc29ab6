//! The variables of a file that outlive a block, and what each of them is.

use std::collections::{HashMap, HashSet};

use nmlcc_base::{Code, Result, Span};

use super::graph::{Label, Node, Rank, Slot};
use super::limits;
use super::setup::Setup;
use super::syntax::{Declaration, File, Name, Section, UseIon};
use crate::formula::{Input, IonVariable};
use crate::mechanism::{Carrier, Ion, Kind, Scope};

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Parameter,
    Constant,
    Assigned,
    State,
    /// The simulator sets it anew before each block.
    Input(Input),
    /// A concentration or a reversal potential that the mechanism writes. The input gives its first value.
    Output(Input),
    /// The first argument of `NET_RECEIVE`.
    Weight,
    /// A later argument of `NET_RECEIVE`.
    Connection,
    /// It belongs to a timer or a `WATCH`, and the file has no name for it.
    Bookkeeping,
    /// Its value comes from outside the mechanism, by this keyword.
    Foreign(String),
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// The file's name, with `_` and the index after it for an element of an array.
    pub name: String,
    pub index: Option<usize>,
    pub role: Role,
    pub default: f64,
    /// What the script has set, or else the default.
    pub value: f64,
    /// The equations are for that value alone.
    pub is_fixed: bool,
    pub unit: Option<String>,
    pub scope: Scope,
    /// Whether a script can read and set it.
    pub is_visible: bool,
    /// Whether `STATE` declares it, so that it may have a derivative.
    pub is_state: bool,
    pub span: Span,
}

/// The slots of a name.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub first: Slot,
    /// The number of elements, if it is an array.
    pub length: Option<usize>,
}

#[derive(Debug, Default)]
pub struct Variables {
    list: Vec<Variable>,
    pub names: HashMap<String, Extent>,
    pub ions: Vec<Ion>,
    pub currents: Vec<(Carrier, Slot)>,
    /// The arguments of `NET_RECEIVE`.
    pub connection: Vec<Slot>,
}

impl Variable {
    pub fn new(name: String, role: Role, span: Span) -> Self {
        Self {
            name,
            index: None,
            role,
            default: 0.0,
            value: 0.0,
            is_fixed: false,
            unit: None,
            scope: Scope::Range,
            is_visible: false,
            is_state: false,
            span,
        }
    }

    pub fn label(&self, rank: Rank, span: Span) -> Label {
        Label { rank, name: self.name.clone(), unit: self.unit.clone(), span }
    }
}

impl Extent {
    pub fn slots(self) -> impl Iterator<Item = Slot> {
        (self.first.0..self.first.0 + self.length.unwrap_or(1)).map(Slot)
    }
}

impl std::ops::Index<Slot> for Variables {
    type Output = Variable;

    fn index(&self, slot: Slot) -> &Variable {
        &self.list[slot.0]
    }
}

impl Variables {
    /// Gathers a file's declarations. It fails on one that is repeated, and on a use of an ion that cannot be carried.
    pub fn of(file: &File, setup: &Setup) -> Result<Self> {
        let mut variables = Self::default();
        let texts = |names: &[Name]| names.iter().map(|name| name.text.clone()).collect::<HashSet<_>>();
        let (ranges, globals) = (texts(&file.ranges), texts(&file.globals));
        for declaration in &file.declarations {
            variables.declare(declaration, [&ranges, &globals], setup)?;
        }
        for name in file.ranges.iter().chain(&file.globals) {
            if !variables.names.contains_key(&name.text) && !file.routines.contains_key(&name.text) {
                let section = Section::Assigned;
                let implied = Declaration { name: name.clone(), section, length: None, value: None, unit: None };
                variables.declare(&implied, [&ranges, &globals], setup)?;
            }
        }
        let span = file.name.as_ref().map(|(_, name)| name.span).unwrap_or_default();
        for input in Input::BUILT_IN {
            variables.set_role(&Name { text: input.to_string(), span }, Role::Input(input))?;
        }
        variables.use_foreign(file, setup)?;
        for ion in &file.ions {
            variables.use_ion(ion)?;
        }
        for (carrier, name) in &file.currents {
            let slot = variables.set_role(name, Role::Assigned)?;
            variables.currents.push((carrier.clone(), slot));
        }
        for (position, argument) in file.net_receive.iter().flat_map(|routine| &routine.arguments).enumerate() {
            let role = if position == 0 { Role::Weight } else { Role::Connection };
            let variable = Variable::new(argument.name.text.clone(), role, argument.name.span);
            let slot = variables.add(Variable { unit: argument.unit.clone(), ..variable })?;
            variables.connection.push(slot);
        }
        Ok(variables)
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.list.len()).map(Slot)
    }

    /// Adds a variable that no name leads to. It fails if there are too many.
    pub fn add(&mut self, variable: Variable) -> Result<Slot> {
        if self.list.len() >= limits::VARIABLES {
            return Err(limits::exceeded(variable.span, limits::VARIABLES, "variables"));
        }
        self.list.push(variable);
        Ok(Slot(self.list.len() - 1))
    }

    fn declare(
        &mut self,
        declared: &Declaration,
        [ranges, globals]: [&HashSet<String>; 2],
        setup: &Setup,
    ) -> Result<()> {
        let Name { text, span } = &declared.name;
        if let Some(first) = self.names.get(text) {
            let error = Code::Duplicate.at(*span, format!("`{text}` is declared twice"));
            return Err(error.see(self[first.first].span, "it is first declared here"));
        }
        let (is_range, is_global) = (ranges.contains(text), globals.contains(text));
        let (role, is_shared, is_visible) = match declared.section {
            Section::Parameter => (Role::Parameter, !is_range, true),
            Section::Constant if is_range || is_global => (Role::Parameter, !is_range, true),
            Section::Constant => (Role::Constant, true, false),
            Section::Assigned => (Role::Assigned, is_global, is_range || is_global),
            Section::State => (Role::State, false, true),
            Section::Local => (Role::Assigned, true, false),
        };
        self.names.insert(text.clone(), Extent { first: Slot(self.list.len()), length: declared.length });
        for element in 0..declared.length.unwrap_or(1) {
            let (index, default) = (declared.length.map(|_| element), declared.value.unwrap_or(0.0));
            self.add(Variable {
                name: index.map_or_else(|| text.clone(), |index| format!("{text}_{index}")),
                index,
                role: role.clone(),
                default,
                value: setup.value(text, index).unwrap_or(default),
                is_fixed: false,
                unit: declared.unit.clone(),
                scope: if is_shared { Scope::Global } else { Scope::Range },
                is_visible,
                is_state: declared.section == Section::State,
                span: *span,
            })?;
        }
        Ok(())
    }

    /// Gives a name the role that the simulator has for it, whichever block declares it, and even if none does.
    fn set_role(&mut self, name: &Name, role: Role) -> Result<Slot> {
        let extent = match self.names.get(&name.text) {
            Some(extent) => *extent,
            None => {
                Extent { first: self.add(Variable::new(name.text.clone(), role.clone(), name.span))?, length: None }
            }
        };
        if extent.length.is_some() {
            return Err(Code::Unsupported.at(name.span, format!("`{}` cannot be carried as an array", name.text)));
        }
        self.names.insert(name.text.clone(), extent);
        let variable = &mut self.list[extent.first.0];
        (variable.role, variable.scope, variable.is_visible) = (role, Scope::Range, false);
        Ok(extent.first)
    }

    /// Makes a parameter of each pointer that the script gives a value. A point process with no events may have one
    /// more, to a voltage.
    fn use_foreign(&mut self, file: &File, setup: &Setup) -> Result<()> {
        let mut voltages = Vec::new();
        for (keyword, name) in &file.foreign {
            let slot = self.set_role(name, Role::Foreign(keyword.clone()))?;
            let variable = &mut self.list[slot.0];
            let may_be_voltage =
                variable.unit.as_deref().is_none_or(|unit| matches!(unit, "mV" | "mv" | "millivolt" | "millivolts"));
            match setup.value(&name.text, None) {
                Some(value) => (variable.role, variable.value) = (Role::Parameter, value),
                None if keyword == "POINTER" && may_be_voltage => voltages.push(slot),
                None => {}
            }
        }
        if let ([slot], Some((Kind::Point, _)), None) = (voltages.as_slice(), &file.name, &file.net_receive) {
            self.list[slot.0].role = Role::Input(Input::PeerVoltage);
        }
        Ok(())
    }

    /// Lets a variable stand for its value alone.
    pub fn fix(&mut self, slot: Slot) {
        self.list[slot.0].is_fixed = true;
    }

    fn use_ion(&mut self, used: &UseIon) -> Result<()> {
        let ion = &used.name.text;
        if self.ions.iter().any(|known| known.name == *ion) {
            return Err(Code::Duplicate.at(used.name.span, format!("the ion `{ion}` is used twice")));
        }
        let identify = |name: &Name| {
            IonVariable::ALL.into_iter().find(|variable| variable.name(ion) == name.text).ok_or_else(|| {
                Code::UnknownVariable.at(name.span, format!("the ion `{ion}` has no variable `{}`", name.text))
            })
        };
        let reads = used.reads.iter().map(identify).collect::<Result<Vec<_>>>()?;
        let writes = used.writes.iter().map(identify).collect::<Result<Vec<_>>>()?;
        for (name, variable) in used.reads.iter().zip(&reads) {
            self.set_role(name, Role::Input(Input::Ion(ion.clone(), *variable)))?;
        }
        for (name, variable) in used.writes.iter().zip(&writes) {
            let input = Input::Ion(ion.clone(), *variable);
            match variable {
                IonVariable::Current => {
                    let role = if reads.contains(variable) { Role::Input(input) } else { Role::Assigned };
                    let slot = self.set_role(name, role)?;
                    self.currents.push((Carrier::Ion(ion.clone()), slot));
                }
                _ => drop(self.set_role(name, Role::Output(input))?),
            }
        }
        let usual = match ion.as_str() {
            "na" | "k" => Some(1.0),
            "ca" => Some(2.0),
            _ => None,
        };
        let (valence, span) = (used.valence.or(usual), used.name.span);
        let (name, sets_reversal) = (ion.clone(), writes.contains(&IonVariable::Reversal));
        self.ions.push(Ion {
            name,
            valence,
            reads,
            writes,
            inside: None,
            outside: None,
            sets_reversal,
            has_stand_in: false,
            span,
        });
        Ok(())
    }

    /// Returns a plausible number for a variable or an input, by which pivots and the like are chosen.
    pub fn typical(&self, leaf: &Node) -> f64 {
        match leaf {
            Node::Given(slot) | Node::Kept(slot) if self[*slot].value != 0.0 => self[*slot].value,
            Node::Given(slot) | Node::Kept(slot) => 0.3 + 0.6 * (slot.0 as f64 * 0.618).fract(),
            Node::Input(Input::Voltage) => -64.3,
            Node::Input(Input::Celsius) => 30.0,
            Node::Input(Input::Ion(_, IonVariable::Inside)) => 1e-4,
            _ => 1.1,
        }
    }
}
