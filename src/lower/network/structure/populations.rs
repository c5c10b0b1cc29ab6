//! The cells of a `<MultiInstantiate>`, and the values that its `<Assign>`s give to each.

use std::rc::Rc;

use indexmap::IndexMap;

use super::node::{Node, is_custom_network};
use super::values::{fixed_value, number, typing};
use crate::expr::{Expr, Symbol};
use crate::lems::{Component, Value, raw};
use crate::lower::cell::{Assigned, Membership};
use crate::lower::flatten::{Typed, uniform};
use crate::lower::ions;
use crate::lower::network::NetworkBuilder;
use crate::source::view::View;
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

const MAX_INNER_PARTS: usize = 100_000;

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds a component that stands by itself in a container, as a population of one cell.
    pub(super) fn add_single_cell(&mut self, node: &Node<'a>) -> Result<()> {
        self.add_members(node, &node.component, 1, Vec::new())?;
        self.single_cells.insert(self.network.populations.last_idx());
        Ok(())
    }

    /// Adds what a `<MultiInstantiate>` makes: a population with the values that are assigned to each cell, or copies
    /// of an inner network. A size that is not whole is rounded, with a warning. It fails if the size is negative, an
    /// assigned value is not finite, an `<Assign>` is for a network, or the inner networks have too many parts.
    pub(super) fn add_custom_population(
        &mut self,
        node: &Rc<Node<'a>>,
        builder: raw::MultiInstantiate<'a>,
        connecting: &mut Vec<Rc<Node<'a>>>,
    ) -> Result<()> {
        let library = self.lowerer.library;
        let member = library.member_of(builder, |name| node.required_attribute(name))?;
        let given = number(library, &node.component, builder.number()?, None)?;
        let size = given.round();
        if size != given {
            let warning =
                Code::Approximation.at(node.component.span, format!("a population cannot have {given} cells"));
            library.report.add(warning.hint(format!("as in jLEMS, it has {size}: give a whole number")));
        }
        if size < 0.0 {
            return Err(Code::BadValue.at(node.component.span, format!("a population cannot have {size} cells")));
        }
        if is_custom_network(library, &member) {
            if let Some(assign) = builder.assign().next() {
                return Err(Code::Unsupported.at(assign.0.span, "<Assign> cannot set the properties of a network"));
            }
            for index in 0..size as u64 {
                if self.network.populations.len() + connecting.len() > MAX_INNER_PARTS {
                    let message =
                        format!("the inner networks have more than {MAX_INNER_PARTS} populations and wirings");
                    return Err(Code::Limit.at(node.component.span, message));
                }
                let path = format!("{}[{index}]", node.path);
                self.add_custom_populations(
                    &Rc::new(Node { component: member.clone(), path, parent: Some(node.clone()) }),
                    connecting,
                )?;
            }
            return Ok(());
        }
        let first_gid = self.network.size();
        let formulas = self.formulas(node, builder, &member)?;
        let assigned = formulas.iter().map(|(assigned, _)| assigned.clone()).collect();
        self.add_members(node, &member, size as u64, assigned)?;
        if formulas.is_empty() {
            return Ok(());
        }
        for (index, gid) in (first_gid..self.network.size()).enumerate() {
            let lookup = |symbol: &Symbol| match symbol {
                Symbol::Random(stream) => Some(uniform((self.lowerer.seed, &node.path, index, stream))),
                _ => Some(index as f64),
            };
            let mut values = IndexMap::new();
            for (Assigned { variable, parameter, .. }, formula) in &formulas {
                let not_finite = || {
                    let message = format!("the `{variable}` of cell {index} is not a finite number");
                    Code::BadValue.at(node.component.span, message).see(builder.0.span, "assigned here")
                };
                let value = formula.evaluate(lookup).filter(|value| value.is_finite()).ok_or_else(not_finite)?;
                values.insert(parameter.clone(), value);
            }
            self.network.values_by_cell.insert(gid, values);
        }
        Ok(())
    }

    /// Returns what each `<Assign>` sets, and its value in terms of the cell's index and of random numbers. It reports
    /// the unknown attributes of each. It fails if one names no property or parameter of the member.
    fn formulas(
        &self,
        node: &Node<'a>,
        builder: raw::MultiInstantiate<'a>,
        member: &Component<'a>,
    ) -> Result<Vec<(Assigned<'a>, Expr)>> {
        let library = self.lowerer.library;
        let mut names = self.lowerer.ions.namer(ions::CALCIUM);
        let mut formulas: IndexMap<&str, (Assigned, Typed)> = IndexMap::new();
        for (number, assign) in builder.assign().enumerate() {
            let name = assign.checked_leniently(library.report).property()?;
            let text = assign.value()?;
            let (Some(Value::Property { dimension, .. }) | Some(Value::Parameter { dimension })) =
                member.ty.values.get(name.text)
            else {
                let error =
                    Code::UnknownVariable.at(name.span, format!("`{}` has no property `{name}`", member.ty.name));
                return Err(error.suggest(name.text, member.ty.values.keys()));
            };
            let mut lookup = |operand: Text| match formulas.get(operand.text) {
                Some((_, earlier)) => Ok(earlier.clone()),
                None if operand.text == "index" => Ok(Typed::new(Expr::named("index"), Dimension::NONE)),
                // The member's own property has no value yet, so the name is that of the population's parameter.
                None if matches!(member.ty.values.get(operand.text), Some(Value::Property { .. })) => {
                    fixed_value(library, &[&node.component, member], operand)
                }
                None => fixed_value(library, &[member, &node.component], operand),
            };
            let typing = typing(library).with_random_streams(number);
            let dimension = library.units.dimension(*dimension)?;
            let value = typing.coerce(typing.value(text, &mut lookup)?, dimension, text.span)?;
            formulas.insert(
                name.text,
                (Assigned { variable: name.text, parameter: names.fresh(name.text), dimension }, value),
            );
        }
        Ok(formulas.into_values().map(|(assigned, value)| (assigned, value.expr)).collect())
    }

    /// Adds a population of `size` cells of the component `member`, with the node's path as its id. It fails if
    /// anything is assigned to a `<cell>`.
    fn add_members(
        &mut self,
        node: &Node<'a>,
        member: &Component<'a>,
        size: u64,
        assigned: Vec<Assigned<'a>>,
    ) -> Result<()> {
        if member.ty.is_a("cell") && !assigned.is_empty() {
            return Err(Code::Unsupported.at(node.component.span, "<Assign> cannot set the properties of a <cell>"));
        }
        let id = Text { text: &node.path, span: node.component.span };
        self.check_room_for(id, size)?;
        // A container may meet the requirements of the cells inside it.
        let containers = node
            .ancestry()
            .map(|outer| &outer.component)
            .filter(|outer| !outer.ty.is_core && outer.span != member.span);
        let mut around: Vec<_> = containers.cloned().collect();
        around.reverse();
        let cell = self.lowerer.member(member, Membership { assigned, around })?;
        self.add_population(id.text, cell, size as u32, IndexMap::new());
        Ok(())
    }
}
