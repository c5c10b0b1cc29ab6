//! Links in either direction between a synapse and a cell that it is not on.
//!
//! A synapse reaches such a cell through a made-up stimulus there, which reads the sum of a state of all such synapses.

use nmlcc_base::{Code, Dimension, Result};

use super::checker::Checker;
use super::ends::{NamedCells, check_cell, lacks};
use crate::check::implicit::shown;
use crate::check::typing::coerce;
use crate::program::{Component, Feed, Partners, ProjectionId, Reader, Role, Variable};
use crate::syntax::{self, File, Kind, Link, Name};
use crate::term::Term;

/// The variable by which a made-up stimulus reads its synapse.
const OF_SYNAPSE: &str = "'of_synapse'";

impl Checker<'_> {
    /// Adds a feed for each link to or from the synapses of a connection, and returns the other links. It fails unless
    /// each linked variable of each connection has exactly one link.
    pub(super) fn add_links_of_synapses<'f>(&mut self, file: &'f File) -> Result<Vec<&'f Link>> {
        let mut links = Vec::from_iter(&file.links);
        links.sort_by_key(|link| {
            [&link.cells.name, &link.variable, &link.source.name, &link.source_variable].map(|name| &name.text)
        });
        let mut others = Vec::new();
        for link in links {
            let (id, feed) = match (self.connection(&link.cells)?, self.connection(&link.source)?, link.adds) {
                (None, None, false) => {
                    others.push(link);
                    continue;
                }
                (Some(id), None, false) => (id, self.check_link_to_synapses(link, id, file)?),
                (None, Some(id), true) => (id, self.check_link_from_synapses(link, id, file)?),
                _ => {
                    let error = Code::WrongType.at(link.variable.span, "a link cannot join these in this way");
                    let hint = "cells or synapses read cells with `=`, and synapses add to a sum of cells with `+=`";
                    return Err(error.hint(hint));
                }
            };
            self.program.projections[id].feeds.push(feed);
        }
        for projection in &self.program.projections {
            let is_linked =
                |name: &String| projection.feeds.iter().any(|feed| feed.reader == Reader::Synapse && feed.fed == *name);
            if let Some(name) =
                self.program.components[projection.synapse.component].linked.iter().find(|name| !is_linked(name))
            {
                let error = Code::Missing.at(projection.span, format!("the `{name}` of these synapses has no link"));
                return Err(
                    error.hint(format!("name the connection, and write `link connection.{name} = group.variable;`"))
                );
            }
        }
        Ok(others)
    }

    /// Returns the connection that one side of a link names, if it names one. It fails if it also chooses some synapses.
    fn connection(&self, written: &syntax::Selection) -> Result<Option<ProjectionId>> {
        let found =
            self.program.projections.position(|projection| projection.name.as_ref() == Some(&written.name.text));
        match (found, &written.first) {
            (Some(_), Some(first)) => {
                Err(Code::Unsupported.at(first.span, "a link is for all synapses of a connection"))
            }
            _ => Ok(found),
        }
    }

    /// Checks the cells that the synapses of a connection are linked with, and returns them with their model.
    fn check_partners(
        &self,
        written: &syntax::Selection,
        id: ProjectionId,
        file: &File,
    ) -> Result<(Partners, &Component)> {
        let (cells, partners) = match (&written.first, &written.end) {
            (Some(index), None) => {
                let all =
                    self.check_selection(&syntax::Selection { name: written.name.clone(), first: None, end: None })?;
                let variables =
                    self.of_pairs([index], &file.connects[id.index()], &self.program.projections[id].layers)?;
                let value = self.value(index, Dimension::NONE, &variables)?;
                if value.term.is_random() {
                    return Err(Code::Unsupported.at(index.span, "a link cannot choose its cells at random"));
                }
                (all.clone(), Partners::Chosen(all.group, value))
            }
            _ => self.check_selection(written).map(|cells| (cells.clone(), Partners::InOrder(cells)))?,
        };
        let generator = || Code::WrongType.at(written.name.span, "a spike generator has no variables to link");
        Ok((partners, self.program.model_of(&cells).ok_or_else(generator)?))
    }

    /// Checks `link connection.x = cells.y`.
    fn check_link_to_synapses(&self, link: &Link, id: ProjectionId, file: &File) -> Result<Feed> {
        let Link { variable, source_variable, .. } = link;
        let projection = &self.program.projections[id];
        let synapse = &self.program.components[projection.synapse.component];
        if !synapse.linked.contains(&variable.text) {
            let error = lacks(&link.cells, synapse, &format!("has no linked `{}`", variable.text));
            return Err(error.hint(format!("declare it as `linked {}: unit;`", variable.text)));
        }
        if projection.feeds.iter().any(|feed| feed.reader == Reader::Synapse && feed.fed == variable.text) {
            return Err(Code::Duplicate.at(variable.span, format!("`{}` is linked twice", variable.text)));
        }
        let (partners, model) = self.check_partners(&link.source, id, file)?;
        let read = read_of(model, &link.source, source_variable)?;
        coerce(read, synapse.variables[&variable.text].dimension, source_variable.span)?;
        let (span, fed) = (link.source.name.span, variable.text.clone());
        Ok(Feed { span, partners, variable: source_variable.text.clone(), fed, stamp: None, reader: Reader::Synapse })
    }

    /// Checks `link cells.x += connection.y`, and adds its stimulus to the program.
    fn check_link_from_synapses(&mut self, link: &Link, id: ProjectionId, file: &File) -> Result<Feed> {
        let Link { variable, source_variable, .. } = link;
        let synapse = &self.program.components[self.program.projections[id].synapse.component];
        let dimension = read_of(synapse, &link.source, source_variable)?.dimension;
        if !matches!(synapse.role_of(&source_variable.text), Some(Role::State { .. })) {
            let error = Code::Unsupported.at(source_variable.span, "a link can take only a state of a synapse");
            return Err(error.hint("link the state, and let the cell compute with the sum"));
        }
        let (partners, model) = self.check_partners(&link.cells, id, file)?;
        let span = source_variable.span;
        let mut stimulus = Component { is_built_in: true, ..self.new_component(Kind::Stimulus, "from_synapse", span) };
        let roles = [
            (OF_SYNAPSE.to_owned(), Role::Fed),
            (format!("{}_post", variable.text), Role::Algebraic(Term::variable(OF_SYNAPSE, dimension))),
        ];
        stimulus.variables.extend(roles.map(|(name, role)| (name, Variable { span, dimension, role })));
        check_cell(&stimulus, NamedCells { model, written: &link.cells })?;
        let reader = Reader::Stimulus(self.program.components.push(stimulus));
        let (span, variable) = (link.cells.name.span, source_variable.text.clone());
        Ok(Feed { span, partners, variable, fed: OF_SYNAPSE.into(), stamp: None, reader })
    }
}

/// Returns the term for a variable that a link reads of some cells or synapses. It fails if they have none to show.
fn read_of(component: &Component, owner: &syntax::Selection, name: &Name) -> Result<Term> {
    let variable = shown(component, &name.text).filter(|variable| !matches!(variable.role, Role::OfCell(..)));
    let missing = || lacks(owner, component, &format!("has no `{}`", name.text));
    Ok(Term::variable(&name.text, variable.ok_or_else(missing)?.dimension))
}
