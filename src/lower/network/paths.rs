//! Resolves the paths and numbers that name a cell of the network, and a place on one.

use super::builder::NetworkBuilder;
use super::place::{CellRef, Place};
use super::structure::joined;
use crate::lems::path::{self, Selector, Step};
use crate::lower::cell::Lowered;
use crate::model::{Location, Population, PopulationId, Site};
use crate::neuroml::accident;
use crate::source::{Code, Diagnostic, Element, Field, Result, Span, Text};

/// This is a path that has been read as far as a population.
pub(super) struct PopulationPath<'s, 't> {
    pub population: PopulationId,
    /// This is the id of the instance, if the path names one.
    pub instance: Option<u64>,
    /// These steps follow.
    pub rest: &'s [Step<'t>],
}

impl NetworkBuilder<'_, '_, '_> {
    pub fn population_index(&self, id: Text) -> Result<PopulationId> {
        let unknown = || Code::UnknownId.at(id.span, format!("there is no population `{id}`"));
        self.populations
            .get_index_of(id.text)
            .map(PopulationId::new)
            .ok_or_else(|| unknown().suggest(id.text, self.populations.keys()))
    }

    /// Returns the cell with this id in a population. If there is none, the error points at `span`.
    pub fn instance(&self, population: PopulationId, id: u64, span: Span) -> Result<CellRef> {
        let Population { id: name, cell, size, .. } = &self.network.populations[population];
        let unknown =
            || Code::BadPath.at(span, format!("`{name}` has no cell {id}")).hint(format!("its size is {size}"));
        self.gid_of(population, id).map(|gid| CellRef { gid, cell: *cell }).ok_or_else(unknown)
    }

    /// Returns the gid of the cell with this id in a population. Without a list of instances, the id is the position.
    pub(super) fn gid_of(&self, population: PopulationId, id: u64) -> Option<u32> {
        let listed = &self.populations[population.index()];
        let Population { first_gid, size, .. } = &self.network.populations[population];
        let position =
            if listed.is_empty() { (id < u64::from(*size)).then_some(id as u32) } else { listed.get(&id).copied() };
        Some(first_gid + position?)
    }

    /// Reads `pop[3]` or `pop/3/cell` off the front of a path, and returns that cell and the steps that follow. `whole`
    /// is the text of the path. It fails if the path does not start with a cell that exists.
    pub fn split_cell<'s, 't>(&self, steps: &'s [Step<'t>], whole: Text) -> Result<(CellRef, &'s [Step<'t>])> {
        let steps = &steps[steps.iter().take_while(|step| step.name.text == "..").count()..];
        if let Some(PopulationPath { population, instance: Some(id), rest }) = self.split_population("", steps) {
            let named = steps[..steps.len() - rest.len()].iter().rfind(|step| !matches!(step.selector, Selector::None));
            let span = named.or(steps.get(1)).map_or(whole.span, |step| step.name.span);
            return Ok((self.instance(population, id, span)?, rest));
        }
        // What follows only finds the right words for the mistake.
        let (population, id, span, rest) = match steps {
            [Step { name, selector: Selector::Index(id) }, rest @ ..] => (*name, *id, name.span, rest),
            [Step { name, selector: Selector::None }, id, rest @ ..] if id.name.index().is_ok() => {
                (*name, id.name.index()?, id.name.span, rest)
            }
            _ => {
                return Err(Code::BadPath
                    .at(whole.span, format!("`{whole}` does not start with a cell, as in `pop[0]` or `pop/0/cell`")));
            }
        };
        Ok((self.instance(self.population_index(population)?, id, span)?, rest))
    }

    /// Reads a population off the front of a path that starts at the container `scope`, and an instance if one follows.
    pub(super) fn split_population<'s, 't>(
        &self,
        scope: &str,
        steps: &'s [Step<'t>],
    ) -> Option<PopulationPath<'s, 't>> {
        let mut id = scope.to_owned();
        let mut steps = steps;
        let (population, selector, rest) = loop {
            let (step, rest) = steps.split_first()?;
            id = joined(&id, step.name.text);
            match (self.populations.get_index_of(&id).map(PopulationId::new), step.selector) {
                (Some(population), selector) => break (population, selector, rest),
                (None, Selector::None) => {}
                (None, Selector::Index(index)) => id += &format!("[{index}]"),
                (None, _) => return None,
            }
            steps = rest;
        };
        let path_to = |instance, rest| Some(PopulationPath { population, instance, rest });
        let (instance, rest) = match (selector, rest) {
            (Selector::None, _) if self.single_cells.contains(&population) => return path_to(Some(0), rest),
            // The index is that of a member within the cell.
            (Selector::Index(_), _) if self.single_cells.contains(&population) && self.has_members(population) => {
                return path_to(Some(0), steps);
            }
            (Selector::Index(index), _) => (index, rest),
            (Selector::None, [number, rest @ ..]) => (number.name.index().ok()?, rest),
            (Selector::None | Selector::All, []) => return path_to(None, rest),
            _ => return None,
        };
        let cell = &self.lowerer.cells[self.network.populations[population].cell];
        let named_again = usize::from(rest.first().is_some_and(|first| first.name.text == cell.id));
        path_to(Some(instance), &rest[named_again..])
    }

    /// Returns whether the cells of a population make members with `<MultiInstantiate>`.
    fn has_members(&self, population: PopulationId) -> bool {
        let ty = &self.lowerer.infos[self.network.populations[population].cell].component.ty;
        ty.structure.is_some_and(|structure| structure.multi_instantiate().next().is_some())
    }

    /// Does what [`Self::cell`] does for one end of a connection, and warns if the cell is not in the population that
    /// its projection names.
    pub fn connected_cell(&self, name: Field, population: PopulationId) -> Result<CellRef> {
        let cell = self.cell(name, Some(population))?;
        let expected = &self.network.populations[population];
        if !expected.holds(cell.gid) {
            let warning = if self.is_exported() {
                let what = format!("takes the cell with this number in `{}`, which the projection names", expected.id);
                accident(name.span(), &what, "name the same population in both")
            } else {
                outside_its_list(name, expected)
            };
            self.lowerer.library.report.add(warning);
        }
        Ok(cell)
    }

    /// Returns the cell that a whole path names. Within a population, a bare number will do. It may warn of a wrong
    /// component in the path, as [`Self::cell_by_path`] says. It fails if there is no such cell, or if a bare number
    /// has no population.
    pub fn cell(&self, name: Field, population: Option<PopulationId>) -> Result<CellRef> {
        match (name, population) {
            (Field::Text(path), _) => self.cell_by_path(path, population),
            (Field::Number(_, span), Some(population)) => self.instance(population, name.index()?, span),
            (Field::Number(_, span), None) => Err(Code::BadPath.at(span, "this does not name a population")),
        }
    }

    /// Returns the cell that the text of a path names. A step after the cell that is not the id of its component is an
    /// error. Where the export to NEURON is the reference, one such step is only a warning.
    fn cell_by_path(&self, path: Text, population: Option<PopulationId>) -> Result<CellRef> {
        if let Some(cell) = population.and_then(|population| self.plainly_named(path, population)) {
            return Ok(cell);
        }
        if let Some(population) = population
            && path.text.starts_with(|c: char| c.is_ascii_digit())
            && !path.text.contains(['/', '['])
        {
            return self.instance(population, path.index()?, path.span);
        }
        let steps = path::parse(path)?;
        let (cell, rest) = self.split_cell(&steps, path)?;
        match rest {
            [] => {}
            [extra] if self.is_exported() => self.warn_of_other_component(cell, extra.name),
            [extra, ..] => return Err(self.wrong_component_error(cell, extra.name)),
        }
        Ok(cell)
    }

    /// Makes the error for a path such as `pop/3/name` whose `name` is not the id of the population's component.
    fn wrong_component_error(&self, cell: CellRef, name: Text) -> Diagnostic {
        Code::BadPath.at(
            name.span,
            format!("this population's component is `{}`, not `{name}`", self.lowerer.cells[cell.cell].id),
        )
    }

    /// Warns that a path names another component than its population has. Only the first such path of a network gets
    /// the warning, since a list has it in every row.
    pub fn warn_of_other_component(&self, cell: CellRef, name: Text) {
        if !self.has_other_component.replace(true) {
            let warning = Diagnostic { code: Code::Approximation, ..self.wrong_component_error(cell, name) };
            self.lowerer
                .library
                .report
                .add(warning.hint("as in the export to NEURON, only the population and the number count"));
        }
    }

    /// Reads the two forms that long lists have, `../pop[3]` and `../pop/3/cell`, without the cost of parsing a path.
    /// Anything else gives `None`.
    fn plainly_named(&self, path: Text, population: PopulationId) -> Option<CellRef> {
        let Population { id, cell, .. } = &self.network.populations[population];
        let rest = path.text.strip_prefix("../")?.strip_prefix(id.as_str())?;
        let number = match rest.strip_prefix('[') {
            Some(inside) => inside.strip_suffix(']')?,
            None => rest.strip_prefix('/')?.strip_suffix(self.lowerer.cells[*cell].id.as_str())?.strip_suffix('/')?,
        };
        self.instance(population, number.parse().ok()?, path.span).ok()
    }

    /// Returns the place at a fraction along a segment of a cell. The defaults are the cell's default segment, and its
    /// middle. It warns if the export to NEURON takes another segment for the default one. It fails if the cell has no
    /// such segment. A point cell has only segment 0.
    pub fn place(
        &self,
        CellRef { gid, cell }: CellRef,
        segment: Option<Field>,
        fraction: Option<Field>,
    ) -> Result<Place> {
        let fraction = fraction.map_or(Ok(0.5), Field::fraction)?;
        let Lowered::Cable(info) = &self.lowerer.infos[cell].lowered else {
            return match segment {
                Some(id) if id.index()? != 0 => {
                    Err(Code::UnknownId.at(id.span(), format!("a point cell has no segment {id}")))
                }
                _ => Ok(Place {
                    cell,
                    site: Site { gid, location: Location::CENTRE },
                    segment: 0,
                    compartment: 0,
                    list: 0,
                }),
            };
        };
        let segment = segment.map_or(Ok(info.shape.default_segment()), |id| info.shape.segment(id))?;
        info.shape.warn_of_other_default(segment, self.lowerer.library.report);
        let site = Site { gid, location: info.shape.site(segment, fraction) };
        Ok(Place { cell, site, segment, compartment: info.shape.compartment(segment, fraction), list: 0 })
    }

    /// Returns the place that is meant where only a cell is named, and warns as [`Self::place`] does.
    pub fn centre(&self, cell: CellRef) -> Result<Place> {
        self.place(cell, None, None)
    }

    /// Returns where the export to NEURON puts a synapse or a detector that names only a cell.
    pub fn middle_of_first_cable(&self, cell: CellRef) -> Result<Place> {
        let place = self.centre(cell)?;
        let Lowered::Cable(info) = &self.lowerer.infos[cell.cell].lowered else { return Ok(place) };
        let compartment = info.shape.middle_of_cable(place.segment);
        Ok(Place { site: Site { gid: cell.gid, location: info.shape.centre(compartment) }, compartment, ..place })
    }

    /// Returns the place with the list of attachments that an element's `destination` names.
    pub fn destination(&self, place: Place, element: &Element) -> Result<Place> {
        self.list_named(place, element.get("destination"), element.span)
    }

    /// Returns the place with the list of attachments of this name, or else with `synapses`. The name counts only on a
    /// point cell that has several lists and adds something up over them. It fails if such a cell has no list of that
    /// name.
    pub(super) fn list_named(&self, place: Place, name: Option<Text>, span: Span) -> Result<Place> {
        let Lowered::Point(info) = &self.lowerer.infos[place.cell].lowered else { return Ok(place) };
        let attachments = &self.lowerer.catalogue.get(info.mechanism).attachments;
        let lists = &attachments.lists;
        if lists.len() < 2 || attachments.reductions.is_empty() {
            return Ok(place);
        }
        // The core types' connections that have no `destination` go to this list.
        let name = name.unwrap_or(Text { text: "synapses", span });
        let unknown = || {
            let error = Code::UnknownId.at(name.span, format!("the cell has no list of attachments `{name}`"));
            error.hint(format!("`destination` names one of these: {}", lists.join(", ")))
        };
        Ok(Place { list: lists.iter().position(|list| list == name.text).ok_or_else(unknown)?, ..place })
    }
}

/// Makes the warning for a cell that is not in the population which its projection or input list names.
pub(super) fn outside_its_list(name: Field, listed: &Population) -> Diagnostic {
    let warning = Code::NoEffect.at(name.span(), format!("this cell is not in `{}`, which its list names", listed.id));
    warning.hint("the path counts, as in jLEMS")
}
