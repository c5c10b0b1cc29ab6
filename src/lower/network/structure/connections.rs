//! Follows the `<ForEach>`, `<With>`, `<EventConnection>` and `<Tunnel>` elements of a type that makes connections.

use std::rc::Rc;

use super::assignments::Assignments;
use super::node::Node;
use super::values::number;
use crate::lems::{path, raw};
use crate::lower::cell::role::Role;
use crate::lower::network::paths::PopulationPath;
use crate::lower::network::projections::Delay;
use crate::lower::network::size::{Link, Size};
use crate::lower::network::{CellRef, NetworkBuilder, Place};
use crate::model::{CellKind, JunctionEnd, PopulationId, PortConnection};
use crate::source::view::View;
use crate::source::{Code, Element, MAX_CONNECTIONS, Result, Span, Text};
use crate::units::Dimension;

/// A path names a whole population, or one instance of it.
struct NamedCells {
    population: PopulationId,
    instance: Option<u64>,
}

/// These are the cells that `<With>` and `<ForEach>` have given a name so far. A later name hides an earlier one.
type Aliases<'a> = Vec<(&'a str, CellRef)>;

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds the connections that the `<Structure>` of each node makes. It fails if there would be too many, and reports
    /// any other fault. `size` counts the other connections that the network will get.
    pub(in crate::lower::network) fn add_custom_connections(
        &mut self,
        nodes: &[Rc<Node<'a>>],
        mut size: Size,
    ) -> Result<()> {
        let blocks = || nodes.iter().filter_map(|node| Some((node, node.component.ty.structure?.0)));
        for (node, block) in blocks() {
            self.count(node, block, 1, &mut size)?;
        }
        for (node, block) in blocks() {
            self.lowerer.library.report.note(self.build(node, block, &mut Aliases::new()));
        }
        Ok(())
    }

    /// Adds to `size` the connections that a block makes in so many passes, and fails if there are too many. Any other
    /// fault is left for [`Self::build`] to report.
    fn count(&self, node: &Node<'a>, block: &'a Element, passes: usize, size: &mut Size) -> Result<()> {
        let span = node.component.span;
        for element in &block.children {
            match element.name.as_str() {
                "ForEach" => {
                    let cells = match raw::ForEach(element).instances().and_then(|name| self.cells_named(node, name)) {
                        Ok(NamedCells { population, instance: None }) => {
                            self.network.populations[population].size as usize
                        }
                        Ok(_) => 1,
                        Err(_) => 0,
                    };
                    let passes = passes.saturating_mul(cells);
                    self.count(node, element, passes, size)?;
                    if passes > MAX_CONNECTIONS {
                        let error = Code::Limit.at(span, format!("this repeats more than {MAX_CONNECTIONS} times"));
                        return Err(error.see(element.span, "in this loop"));
                    }
                }
                "EventConnection" if element.get("receiver").is_some() => size.add(Link::Chemical, passes, span)?,
                "EventConnection" => size.add(Link::Port, passes, span)?,
                "Tunnel" => size.add(Link::Junction, passes, span)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds the connections of a block, which is a `<Structure>` or a `<ForEach>`. The names that it gives to cells end
    /// with it.
    fn build(&mut self, node: &Node<'a>, block: &'a Element, aliases: &mut Aliases<'a>) -> Result<()> {
        let report = self.lowerer.library.report;
        let outer_aliases = aliases.len();
        for element in &block.children {
            match element.name.as_str() {
                "With" => {
                    let with = raw::With(element).checked_leniently(report);
                    aliases.push((with.as_()?.text, self.cell_of_with(node, with)?));
                }
                "ForEach" => {
                    let for_each = raw::ForEach(element).checked_leniently(report);
                    let NamedCells { population, instance } = self.cells_named(node, for_each.instances()?)?;
                    let size = u64::from(self.network.populations[population].size);
                    for index in instance.map_or(0..size, |only| only..only + 1) {
                        aliases.push((for_each.as_()?.text, self.instance(population, index, node.component.span)?));
                        self.build(node, element, aliases)?;
                        aliases.pop();
                    }
                }
                "EventConnection" => self.add_event_connection(node, raw::EventConnection(element), aliases, block)?,
                "Tunnel" => self.add_tunnel(node, raw::Tunnel(element), aliases)?,
                _ => {}
            }
        }
        aliases.truncate(outer_aliases);
        Ok(())
    }

    /// Returns the cells that an attribute names. As in jLEMS, the path is tried from the component that has it, and
    /// then from each one around that. It fails if the component omits an attribute that its type declares, or if the
    /// path leads nowhere or into a cell.
    fn cells_named(&self, node: &Node<'a>, attribute: Text<'a>) -> Result<NamedCells> {
        let (holder, written) = match node.attribute(attribute) {
            Some(held) => held,
            // The type declares the attribute, so the component must give it.
            None if node.component.ty.texts.contains(attribute.text) => return Err(node.missing(attribute)),
            // The text is the path itself.
            None => (node, attribute),
        };
        let steps = path::parse(written)?;
        let steps = &steps[steps.iter().take_while(|step| step.name.text == "..").count()..];
        let resolved = holder.ancestry().find_map(|scope| self.split_population(&scope.path, steps));
        let unknown = || Code::BadPath.at(written.span, format!("`{written}` names no population, and no cell of one"));
        match resolved.ok_or_else(|| unknown().suggest(written.text, self.populations.keys()))? {
            PopulationPath { population, instance, rest: [] } => Ok(NamedCells { population, instance }),
            PopulationPath { rest: [inner, ..], .. } => {
                Err(Code::Unsupported.at(inner.name.span, "a connection cannot end inside a cell"))
            }
        }
    }

    /// Returns the cell that a `<With>` names, either by `list` and `index` or by `instance`. It fails if there is no
    /// such cell, or if `instance` names a whole population.
    fn cell_of_with(&self, node: &Node<'a>, with: raw::With<'a>) -> Result<CellRef> {
        let span = node.component.span;
        if let (Some(list), Some(index)) = (with.list(), with.index()) {
            return self.instance(
                self.cells_named(node, list)?.population,
                node.required_attribute(index)?.index()?,
                span,
            );
        }
        let attribute = with.0.require("instance")?;
        let written = node.required_attribute(attribute)?;
        match self.cells_named(node, attribute)? {
            NamedCells { population, instance: Some(index) } => self.instance(population, index, written.span),
            NamedCells { instance: None, .. } => {
                Err(Code::BadPath.at(written.span, format!("this names a population: a cell is `{written}[0]`")))
            }
        }
    }

    /// Returns the place where a connection ends on the cell that has this name. Of several with the name, the last
    /// counts. It fails if there is none.
    fn end(&self, alias: Text, aliases: &Aliases) -> Result<Place> {
        let unknown = || Code::UnknownId.at(alias.span, format!("no <With> or <ForEach> defines `{alias}`"));
        self.centre(aliases.iter().rfind(|(name, _)| *name == alias.text).ok_or_else(unknown)?.1)
    }

    /// Adds the connection of an `<EventConnection>` that stands in `block`. It goes to a synapse if it names a
    /// `receiver`, and else straight to a port of the cell. Without a receiver, it warns of an `<Assign>`, and of a
    /// cell that sends to itself with no delay. It fails if the delay is negative, or if `receiverContainer` names no
    /// list of the cell.
    fn add_event_connection(
        &mut self,
        node: &Node<'a>,
        raw: raw::EventConnection<'a>,
        aliases: &Aliases,
        block: &Element,
    ) -> Result<()> {
        let library = self.lowerer.library;
        let span = node.component.span;
        let from = self.end(raw.checked_leniently(library.report).from()?, aliases)?;
        let to = self.end(raw.to()?, aliases)?;
        // These attributes name the attributes that have the values.
        let given = |name| node.optional_attribute(library, name);
        let source_port = given(raw.source_port());
        let target_port = given(raw.target_port());
        let trigger = self.source_port(from, source_port)?;
        let detector = self.detector(from, trigger, source_port.map_or(span, |port| port.span))?;
        let delay =
            raw.delay().map_or(Ok(0.0), |name| number(library, &node.component, name, Some(Dimension::TIME)))?;
        if delay < 0.0 {
            return Err(Code::BadValue.at(span, "a delay cannot be negative"));
        }
        let Some(receiver) = raw.receiver() else {
            for assign in raw.assign() {
                let warning =
                    Code::NoEffect.at(assign.0.span, "an <Assign> does nothing on a connection with no `receiver`");
                library.report.add(warning.hint("so it is in jLEMS: send the events through a synapse"));
            }
            if delay == 0.0 && from.site.gid == to.site.gid {
                let warning = Code::ReferenceDiffers.at(span, "a cell receives its own events after its step here");
                library.report.add(warning.hint("jLEMS delivers them within that step: give the connection a delay"));
            }
            let port = self.port_of_cell(to, target_port, span)?;
            self.network.port_connections.push(PortConnection {
                detector,
                gid: to.site.gid,
                row: None,
                is_late: false,
                port,
                delay,
                span,
            });
            return Ok(());
        };
        let synapse = self.synapse(node.required_attribute(receiver)?)?;
        let list = given(raw.receiver_container());
        let lists = &self.lowerer.infos[to.cell].component.ty.attachments;
        if let Some(name) = list.filter(|name| !lists.contains(name.text)) {
            let error = Code::UnknownId.at(name.span, format!("the cell has no list of attachments `{name}`"));
            return Err(error.suggest(name.text, lists));
        }
        let to = self.list_named(to, list, span)?;
        let port = self.port_of_synapse(&synapse, target_port)?;
        let assignments = Assignments::read(library, node, raw.assign())?;
        let role = Role::Synapse { port, is_in_for_each: block.name == "ForEach" };
        let weight = assignments.weight();
        let device = self.synapse_device(&synapse, role, to, weight, span)?;
        let device = self.assign_to_device(device, &synapse, &assignments)?;
        self.connect(detector, to, device, weight, Delay { ms: delay, span })
    }

    /// Returns the index of a cell's input port with this name, or else of the one that jLEMS takes. It fails if the
    /// cell receives no events, or has no such port.
    fn port_of_cell(&self, to: Place, named: Option<Text>, span: Span) -> Result<u32> {
        let cell = &self.lowerer.cells[to.cell];
        let ty = &self.lowerer.infos[to.cell].component.ty;
        if !matches!(&cell.kind, CellKind::Point(used) if self.lowerer.catalogue.get(used.mechanism).receives_events) {
            return Err(Code::WrongType.at(span, format!("`{}` has no port that receives events", cell.id)));
        }
        let Some(name) = named.or(ty.first_in_port().map(|text| Text { text, span })) else {
            return Err(Code::Internal.at(span, format!("`{}` receives events, but has no input port", cell.id)));
        };
        let unknown = || Code::UnknownId.at(name.span, format!("`{}` has no input port `{name}`", cell.id));
        Ok(ty.in_ports.get_index_of(name.text).ok_or_else(|| unknown().suggest(name.text, &ty.in_ports))? as u32)
    }

    /// Adds the junction of a `<Tunnel>`. It fails if a component at an end has peers, but none with the tunnel's name.
    fn add_tunnel(&mut self, node: &Node<'a>, raw: raw::Tunnel<'a>, aliases: &Aliases) -> Result<()> {
        let span = node.component.span;
        let place = |alias| self.list_named(self.end(alias, aliases)?, None, span);
        let places = [place(raw.checked_leniently(self.lowerer.library.report).end_a()?)?, place(raw.end_b()?)?];
        let components = [node.required_attribute(raw.component_a()?)?, node.required_attribute(raw.component_b()?)?];
        let name = raw.name()?;
        for id in components {
            let ty = self.lowerer.library.find(id, "component", |_| true)?.ty;
            if !ty.peers.is_empty() && !ty.peers.contains(name.text) {
                let message = format!("`{}` has no <InstanceRequirement> `{name}`", ty.name);
                return Err(Code::UnknownId.at(name.span, message).suggest(name.text, &ty.peers));
            }
        }
        let assignments = Assignments::read(self.lowerer.library, node, raw.assign())?;
        let mut junction = self.junction(places, components, assignments.weight(), span)?;
        for (JunctionEnd { device, .. }, id) in junction.ends.iter_mut().zip(components) {
            let component = self.lowerer.library.find(id, "component", |_| true)?;
            *device = self.assign_to_device(*device, &component, &assignments)?;
        }
        self.network.junctions.push(junction);
        Ok(())
    }
}
