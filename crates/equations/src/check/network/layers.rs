//! The layers of a `connect`, and what its values may read of them.

use nmlcc_base::{Code, Dimension, Result, Span};

use super::checker::Checker;
use crate::check::errors::unknown;
use crate::check::implicit::shown;
use crate::check::typing::Variables;
use crate::program::{ChosenSynapses, Layer, ProjectionId, Role};
use crate::syntax::{self, Expression, File, Kind};
use crate::term::{End, Head};

impl Checker<'_> {
    /// Checks the layers of a `connect`, each of which names cells or the synapses of another.
    pub(super) fn check_layers(&self, connect: &syntax::Connect, file: &File) -> Result<Vec<Layer>> {
        let check = |written: &syntax::Selection| {
            let Some((index, other)) = file.connection(&written.name) else {
                return self.check_selection(written).map(Layer::of_cells);
            };
            let span = written.name.span;
            if connect.layers.len() > 2 {
                return Err(
                    Code::Unsupported.at(span, "a `connect` that starts or ends at synapses has just two layers")
                );
            }
            if other.layers.len() > 2 || other.layers.iter().any(|layer| file.connection(&layer.name).is_some()) {
                let message = "a `connect` can start or end only at a connection between two layers of cells";
                return Err(Code::Unsupported.at(span, message).see(other.span, "this is none"));
            }
            let name = &other.synapse.name;
            let component = self
                .program
                .components
                .position(|synapse| synapse.kind == Kind::Synapse && synapse.name.text == name.text);
            let component = component.ok_or_else(|| unknown("synapse", name, std::iter::empty::<&str>()))?;
            let numbers = self.range(written, u32::MAX)?;
            let synapses = Some(ChosenSynapses { span, projection: ProjectionId::new(index), component, numbers });
            Ok(Layer { cells: self.check_selection(&other.layers[1])?, synapses })
        };
        connect.layers.iter().map(check).collect()
    }

    /// Returns the names by which some expressions read a pair of cells, each with its dimension. Those are the cells'
    /// indices, their layers' sizes and their parameters. It fails if `N` is read and the layers differ in size, or if
    /// a parameter's unit differs between layers.
    pub(super) fn of_pairs<'e>(
        &self,
        written: impl IntoIterator<Item = &'e Expression>,
        connect: &syntax::Connect,
        layers: &[Layer],
    ) -> Result<Variables> {
        let mut variables = Variables::new();
        let names = written.into_iter().flat_map(Expression::variables);
        for (name, span) in names.filter(|(name, _)| !self.scope.globals.defines(name)) {
            let dimension = match (name, End::split(name)) {
                ("N", _) if layers.iter().any(|layer| layer.size().is_none() || layer.size() != layers[0].size()) => {
                    let verb = if layers.iter().all(|layer| layer.size().is_some()) { "differ" } else { "may differ" };
                    return Err(Code::BadValue
                        .at(span, format!("the layers {verb} in size"))
                        .hint("write `N_pre` or `N_post`"));
                }
                ("i" | "j" | "N" | "N_pre" | "N_post" | "N_incoming" | "N_outgoing", _) => Dimension::NONE,
                (_, Some((end, parameter))) => {
                    let at_end = layers.iter().zip(&connect.layers).skip(end as usize).take(layers.len() - 1);
                    let dimensions =
                        at_end.map(|(layer, written)| self.fixed_variable(layer, written, parameter, span));
                    let dimensions: Vec<_> = dimensions.collect::<Result<_>>()?;
                    if dimensions.iter().any(|dimension| *dimension != dimensions[0]) {
                        return Err(
                            Code::WrongDimension.at(span, format!("the layers have `{parameter}` in different units"))
                        );
                    }
                    dimensions[0]
                }
                _ => continue,
            };
            variables.insert(name.into(), dimension);
        }
        Ok(variables)
    }

    /// Returns the dimension of a parameter of some cells or synapses, or of a variable that follows from their parameters. It
    /// fails for any other name.
    fn fixed_variable(&self, layer: &Layer, written: &syntax::Selection, name: &str, span: Span) -> Result<Dimension> {
        let members = if layer.synapses.is_some() { "synapses" } else { "cells" };
        let error = || {
            Code::UnknownVariable
                .at(span, format!("the {members} of `{}` have no parameter `{name}`", written.name.text))
        };
        let model = self.program.component_of(layer).ok_or_else(error)?;
        let variable = shown(model, name).ok_or_else(|| error().suggest(name, model.variables.keys()))?;
        let is_fixed = |name: &&str| match model.role_of(name) {
            Some(Role::Algebraic(value)) => {
                !value.has(&|head| matches!(head, Head::Time | Head::SampleTime | Head::Step))
            }
            role => role.is_some_and(Role::is_parameter),
        };
        if model.needed_by(vec![name]).iter().all(is_fixed) {
            return Ok(variable.dimension);
        }
        Err(error().see(variable.span, "this changes during a run, and only the synapse itself can read it"))
    }
}
