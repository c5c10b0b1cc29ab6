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
    pub(super) fn add_single_cell(&mut self, node: &Node<'a>) -> Result<()> {
        self.add_members(node, &node.component, 1, Vec::new())?;
        self.single_cells.insert(self.network.populations.len() - 1);
        Ok(())
    }

    pub(super) fn add_custom_population(
        &mut self,
        node: &Rc<Node<'a>>,
        builder: raw::MultiInstantiate<'a>,
        connecting: &mut Vec<Rc<Node<'a>>>,
    ) -> Result<()> {
        let library = self.lowerer.library;
        let member = library.member_of(builder, |name| Ok(node.required_attribute(name)?.1))?;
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
            return (0..size as u64).try_for_each(|index| {
                if self.network.populations.len() + connecting.len() > MAX_INNER_PARTS {
                    let message =
                        format!("the inner networks have more than {MAX_INNER_PARTS} populations and wirings");
                    return Err(Code::Limit.at(node.component.span, message));
                }
                let path = format!("{}[{index}]", node.path);
                self.add_custom_populations(
                    &Rc::new(Node { component: member.clone(), path, parent: Some(node.clone()) }),
                    connecting,
                )
            });
        }
        let (first_gid, formulas) = (self.network.size(), self.formulas(node, builder, &member)?);
        let assigned = formulas.iter().map(|(own, _)| own.clone()).collect();
        self.add_members(node, &member, size as u64, assigned)?;

        for (index, gid) in (first_gid..self.network.size()).enumerate().filter(|_| !formulas.is_empty()) {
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
                let value = formula.evaluate(lookup).filter(|own| own.is_finite()).ok_or_else(not_finite)?;
                values.insert(parameter.clone(), value);
            }
            self.network.own_values.insert(gid, values);
        }
        Ok(())
    }

    /// What each `<Assign>` sets, and its value in terms of the index and of random numbers.
    fn formulas(
        &self,
        node: &Node<'a>,
        builder: raw::MultiInstantiate<'a>,
        member: &Component<'a>,
    ) -> Result<Vec<(Assigned<'a>, Expr)>> {
        let (library, mut names) = (self.lowerer.library, self.lowerer.ions.namer(ions::CALCIUM));
        let mut formulas: IndexMap<&str, (Assigned, Typed)> = IndexMap::new();
        for (number, assign) in builder.assign().enumerate() {
            let (name, text) = (assign.checked_leniently(library.report).property()?, assign.value()?);
            let (Some(Value::Property { dimension, .. }) | Some(Value::Parameter { dimension })) =
                member.ty.values.get(name.text)
            else {
                let error =
                    Code::UnknownVariable.at(name.span, format!("`{}` has no property `{name}`", member.ty.name));
                return Err(error.suggest(name.text, member.ty.values.keys()));
            };
            let mut lookup = |other: Text| match formulas.get(other.text) {
                Some((_, earlier)) => Ok(earlier.clone()),
                None if other.text == "index" => Ok(Typed::new(Expr::named("index"), Dimension::NONE)),
                // The member's own property has no value yet, so the name is that of the population's parameter.
                None if matches!(member.ty.values.get(other.text), Some(Value::Property { .. })) => {
                    fixed_value(library, &[&node.component, member], other)
                }
                None => fixed_value(library, &[member, &node.component], other),
            };
            let (typing, dimension) =
                (typing(library).with_random_streams(number), library.units.dimension(*dimension)?);
            let value = typing.coerce(typing.value(text, &mut lookup)?, dimension, text.span)?;
            formulas.insert(
                name.text,
                (Assigned { variable: name.text, parameter: names.fresh(name.text), dimension }, value),
            );
        }
        Ok(formulas.into_values().map(|(assigned, value)| (assigned, value.expr)).collect())
    }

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
        let containers =
            node.ancestry().map(|own| &own.component).filter(|own| !own.ty.is_core && own.span != member.span);
        let mut around: Vec<_> = containers.cloned().collect();
        around.reverse();
        let cell = self.lowerer.member(member, Membership { assigned, around })?;
        self.add_population(id.text, cell, size as u32, IndexMap::new());
        Ok(())
    }
}
