//! Checks the numbers, values, uses and selections that all statements of a network have, and its groups.

use std::ops::Range;

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Dimension, MAX_CELLS, Result, Span};

use crate::check::errors::unknown;
use crate::check::settings::Settings;
use crate::check::typing::{Scope, Variables};
use crate::program::{Cells, ComponentId, Group, Program, Role, Selection, Use, Value, is_made_up};
use crate::syntax::{self, Expression, File, Kind};
use crate::term::End;

/// The generators and stimuli that need no definition.
const BUILT_IN: [(&str, Kind); 5] = [
    ("Poisson", Kind::Model),
    ("Regular", Kind::Model),
    ("Times", Kind::Model),
    ("PoissonInput", Kind::Stimulus),
    ("Samples", Kind::Stimulus),
];
/// The hint for a state that is treated as a parameter.
const FIRST_VALUE: &str = "a state gets its first value from `, init = …` in its definition, which may read a `param`";

/// Turns the statements of a network into a program. The other files of this folder add a method for each statement.
pub struct Checker<'a> {
    /// What a constant may read.
    pub scope: Scope<'a>,
    /// All that has been checked so far.
    pub program: Program,
    /// The stimuli by which senders take the changes of their states.
    pub readers_of_changes: Vec<ComponentId>,
}

/// What a group of spike generators must be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Generators {
    /// They only send spikes.
    Sources,
    /// They are cells of a model, since a `set` changes them or synapses are on them.
    Cells,
}

impl Checker<'_> {
    /// Evaluates an expression that must be a constant, and returns its value in SI.
    pub fn number(&self, expression: &Expression, dimension: Dimension) -> Result<f64> {
        self.scope.value_as(expression, dimension)?.value().ok_or_else(|| changes_between_runs(expression))
    }

    /// Returns the names `i` and `N`, which a value for each cell may read unless the top level defines them.
    pub fn indices(&self) -> Variables {
        ["i", "N"]
            .into_iter()
            .filter(|name| !self.scope.globals.defines(name))
            .map(|name| (name.into(), Dimension::NONE))
            .collect()
    }

    /// Checks a value for each cell or synapse, which may read these variables.
    /// It fails if the value reads a parameter that is `set` later.
    pub fn value(&self, expression: &Expression, dimension: Dimension, variables: &Variables) -> Result<Value> {
        let term = Scope::constant(self.scope.globals, variables).for_each().value_as(expression, dimension)?;
        if term.reads_time() {
            Err(changes_between_runs(expression))
        } else {
            Ok(Value { term, span: expression.span })
        }
    }

    /// Evaluates a constant that must be above 0.
    pub fn positive(&self, expression: &Expression, dimension: Dimension) -> Result<f64> {
        let value = self.number(expression, dimension)?;
        if value > 0.0 { Ok(value) } else { Err(Code::BadValue.at(expression.span, "this must be above 0")) }
    }

    /// Evaluates a constant that must be a whole number in this range.
    pub fn whole(&self, expression: &Expression, range: Range<u64>) -> Result<u64> {
        let value = self.number(expression, Dimension::NONE)?;
        if value.fract() == 0.0 && value >= 0.0 && range.contains(&(value as u64)) {
            return Ok(value as u64);
        }
        let message =
            format!("this is {value}, and must be a whole number from {} to {}", range.start, range.end.max(1) - 1);
        Err(Code::BadValue.at(expression.span, message))
    }

    /// Checks `Name(settings)`, which must name a definition of this kind. Its values may read these variables. A
    /// parameter that it leaves out gets its default as a value, if that varies.
    pub fn check_use(&self, used: &syntax::Use, kind: Kind, variables: &Variables) -> Result<Use> {
        let name = &used.name;
        let components = &self.program.components;
        let Some(index) = components.position(|component| component.name.text == name.text) else {
            let defined = components
                .iter()
                .filter(|component| component.kind == kind)
                .map(|component| component.name.text.as_str());
            let built_in =
                BUILT_IN.into_iter().filter(|(_, built_in_kind)| *built_in_kind == kind).map(|(name, _)| name);
            return Err(unknown(kind.keyword(), name, defined.chain(built_in)));
        };
        let component = &components[index];
        if component.kind != kind {
            return Err(Code::WrongType.at(name.span, format!("`{}` is no {}", name.text, kind.keyword())));
        }
        if let Some(required) = component.unmet_requirement() {
            let message = format!("`{}` requires `{required}`, so it can only be a part of another model", name.text);
            return Err(Code::UnmetRequirement.at(name.span, message));
        }
        let parameters = component.variables.iter().filter(|(_, variable)| variable.role.is_parameter());
        let names: Vec<_> =
            parameters.clone().map(|(name, _)| name.as_str()).filter(|name| !is_made_up(name)).collect();
        let is_state =
            |setting: &syntax::Setting| matches!(component.role_of(&setting.name.text), Some(Role::State { .. }));
        let settings = Settings::of_arguments(&used.settings, &names, &format!("`{}`", name.text))
            .map_err(|error| if used.settings.iter().any(is_state) { error.hint(FIRST_VALUE) } else { error })?;
        let mut values = IndexMap::new();
        for (name, variable) in parameters {
            match (settings.get(name), &variable.role) {
                (Some(value), _) => values.insert(name.clone(), self.value(value, variable.dimension, variables)?),
                (None, Role::Varying(default)) => {
                    values.insert(name.clone(), Value { term: default.clone(), span: variable.span })
                }
                _ => None,
            };
        }
        for (name, value) in values.iter().filter(|(name, _)| component.shared.contains(*name)) {
            if value.term.value().is_none() {
                return Err(not_shared(name, value.span));
            }
        }
        Ok(Use { span: name.span, component: index, values })
    }

    /// Tells whether there is a component of this name.
    pub fn is_defined(&self, name: &str) -> bool {
        self.program.components.iter().any(|component| component.name.text == name)
    }

    /// Checks a `group`. If its cells are spike generators that need a component, it adds that to the program.
    pub fn check_group(
        &mut self,
        syntax::Group { name, size, model, .. }: &syntax::Group,
        file: &File,
    ) -> Result<Group> {
        let size = size.as_ref().map_or(Ok(1), |size| self.whole(size, 1..MAX_CELLS + 1))? as u32;
        let is_set = file.sets.iter().flat_map(|set| &set.owner).any(|owner| owner.name.text == name.text);
        let mut receivers =
            file.connects.iter().flat_map(|connect| &connect.layers[self.first_layer_with_devices(connect)..]);
        let is_target = receivers.any(|layer| layer.name.text == name.text);
        let need = if is_set || is_target { Generators::Cells } else { Generators::Sources };
        let cells = match model.name.text.as_str() {
            kind @ ("Poisson" | "Regular") if !self.is_defined(kind) => self.check_generator(model, need)?,
            "Times" if !self.is_defined("Times") => match self.check_times(model, size)? {
                times if is_target => self.times_as_model(times, &model.name, size, self.step_of(file))?,
                times => times,
            },
            _ => Cells::Model(self.check_use(model, Kind::Model, &self.indices())?),
        };
        Ok(Group { name: name.clone(), size, model: model.name.text.clone(), cells })
    }

    /// Returns the first layer of a `connect` that must have a model, though the synapse may read nothing of it. A
    /// synapse that takes no spikes has an end on its sender too.
    fn first_layer_with_devices(&self, connect: &syntax::Connect) -> usize {
        let synapse = self.program.components.iter().find(|synapse| synapse.name.text == connect.synapse.name.text);
        usize::from(synapse.is_none_or(|synapse| synapse.takes_spikes() || synapse.reads_of(End::Pre).next().is_some()))
    }

    /// Returns the members that a selection chooses among `size`, or `None` if it has no brackets.
    pub fn range(&self, selection: &syntax::Selection, size: u32) -> Result<Option<Range<u32>>> {
        let Some(first) = &selection.first else { return Ok(None) };
        let first = self.whole(first, 0..size.into())?;
        let end =
            selection.end.as_ref().map_or(Ok(first + 1), |end| self.whole(end, first + 1..u64::from(size) + 1))?;
        Ok(Some(first as u32..end as u32))
    }

    /// Checks a selection that must name cells of a group.
    pub fn check_selection(&self, selection: &syntax::Selection) -> Result<Selection> {
        let groups = &self.program.groups;
        let group = groups.position(|group| group.name.text == selection.name.text);
        let group =
            group.ok_or_else(|| unknown("group", &selection.name, groups.iter().map(|group| &group.name.text)))?;
        Ok(Selection { group, cells: self.range(selection, groups[group].size)?.unwrap_or(0..groups[group].size) })
    }
}

/// Returns the error that a shared state, or a parameter that one reads, would differ from cell to cell.
pub fn not_shared(name: &str, span: Span) -> Diagnostic {
    Code::BadValue.at(span, format!("`{name}` must be one constant for all cells, since a shared state depends on it"))
}

/// Returns the error for a value that is worked out once, and reads a parameter that changes between runs.
pub fn changes_between_runs(expression: &Expression) -> Diagnostic {
    let error =
        Code::BadValue.at(expression.span, "this reads a parameter that is `set` later, and cannot change with it");
    error.hint("a parameter of a group, a connection or a stimulus changes with `set name.parameter = …;`")
}
