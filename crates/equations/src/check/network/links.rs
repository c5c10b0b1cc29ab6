//! `link`. A linked variable is a sum with one term, which a made-up graded synapse takes from another cell.

use nmlcc_base::{Code, Dimension, Result};

use super::checker::Checker;
use crate::check::implicit::shown;
use crate::check::typing::coerce;
use crate::program::{Identity, Layer, Pattern, Projection, Role, Selection, Use, Value, Variable};
use crate::syntax::{self, File, Kind, Link, Sent};
use crate::term::{End, Term};
use crate::values;

impl Checker<'_> {
    /// Checks all links of a file, and adds a projection for each between cells after those of its `connect`s. It fails unless each
    /// linked variable of each cell has exactly one link.
    pub(super) fn add_links(&mut self, file: &File) -> Result<()> {
        let mut checked = Vec::new();
        for link in self.add_links_of_synapses(file)? {
            checked.push((link, self.check_selection(&link.cells)?));
        }
        checked.sort_by_key(|(link, cells)| (&link.cells.name.text, &link.variable.text, cells.cells.start));
        for (link, cells) in &checked {
            let projection = self.check_link(link, cells)?;
            self.program.projections.push(projection);
        }
        self.check_coverage(&checked)
    }

    /// Fails unless the links, which are sorted by their first cells, reach each linked variable of each cell once.
    fn check_coverage(&self, links: &[(&Link, Selection)]) -> Result<()> {
        for (id, group) in self.program.groups.iter_enumerated() {
            let models = group.model_use().map(|used| &self.program.components[used.component]);
            for name in models.iter().flat_map(|model| &model.linked) {
                let mut next_cell = 0;
                let of_variable = links.iter().filter(|(link, cells)| cells.group == id && link.variable.text == *name);
                for (link, Selection { cells, .. }) in of_variable {
                    if cells.start < next_cell {
                        let message = format!("the `{name}` of cell {} is linked twice", cells.start);
                        return Err(Code::Duplicate.at(link.variable.span, message));
                    }
                    if cells.start == next_cell {
                        next_cell = cells.end;
                    }
                }
                if next_cell < group.size {
                    let error =
                        Code::Missing.at(group.name.span, format!("the `{name}` of cell {next_cell} has no link"));
                    return Err(error.hint(format!("write `link {}.{name} = group.variable;`", group.name.text)));
                }
            }
        }
        Ok(())
    }

    /// Checks one link onto some cells, adds the components at its two ends, and returns its projection.
    fn check_link(&mut self, link: &Link, cells: &Selection) -> Result<Projection> {
        let Link { variable, source_variable, .. } = link;
        let model = self.program.model_of(cells).filter(|model| model.linked.contains(&variable.text));
        let Some(dimension) = model.map(|model| model.variables[&variable.text].dimension) else {
            let message = format!("the cells of `{}` have no linked `{}`", link.cells.name.text, variable.text);
            let hint = format!("declare it in their model as `linked {}: unit;`", variable.text);
            return Err(Code::UnknownVariable.at(variable.span, message).hint(hint));
        };
        let (source, pattern) = self.check_source(&link.source, cells.cells.len())?;
        let (name, span) = (&source_variable.text, source_variable.span);
        let missing =
            || Code::UnknownVariable.at(span, format!("the cells of `{}` have no `{name}`", link.source.name.text));
        let model = self.program.model_of(&source).ok_or_else(missing)?;
        let read = shown(model, name).ok_or_else(|| missing().suggest(name, model.variables.keys()))?;
        let read_name = format!("{name}_pre");
        let value = coerce(Term::variable(&read_name, read.dimension), dimension, span)?;

        let mut synapse = self.new_component(Kind::Synapse, "link", span);
        synapse.is_built_in = true;
        let roles = [
            (read_name, Role::OfCell(End::Pre, name.clone())),
            (format!("{}_post", variable.text), Role::Algebraic(value)),
        ];
        synapse.variables.extend(roles.map(|(name, role)| (name, Variable { span, dimension, role })));
        let source_end = self.new_source_end(&synapse);
        let label = format!("link {}.{}", link.cells.name.text, variable.text);
        Ok(Projection {
            span,
            name: None,
            identity: Identity { rank: self.program.projections.len(), key: None, label },
            layers: vec![Layer::of_cells(source), Layer::of_cells(cells.clone())],
            synapse: Use { span, component: self.program.components.push(synapse), values: Default::default() },
            pattern,
            condition: None,
            weight: Value { term: Term::pure(1.0), span },
            delay: Value { term: Term::number(0.0, Dimension::TIME), span },
            carried: Sent::Spike,
            pathways: Vec::new(),
            feeds: Vec::new(),
            source_end: Some(self.program.components.push(source_end)),
        })
    }

    /// Checks the cells that `count` others read, and returns them with the pairs. They are one for all, as many as
    /// read them, or those that a formula or a list in the brackets gives.
    fn check_source(&self, written: &syntax::Selection, count: usize) -> Result<(Selection, Pattern)> {
        if let (Some(index), None) = (&written.first, &written.end) {
            let group =
                self.check_selection(&syntax::Selection { name: written.name.clone(), first: None, end: None })?;
            let value = self.value(index, Dimension::NONE, &self.indices())?;
            if value.term.is_random() {
                return Err(Code::Unsupported.at(index.span, "a link cannot choose its cells at random"));
            }
            let numbers = values::of_cells(&value, count, 0)?;
            let sources = self.check_cell_numbers(numbers, group.cells.len() as u64, index.span)?;
            return Ok((group, Pattern::Pairs(sources.into_iter().zip(0..).map(Into::into).collect())));
        }
        let source = self.check_selection(written)?;
        match source.cells.len() {
            1 => Ok((source, Pattern::Probability(Term::pure(1.0)))),
            size if size == count => Ok((source, Pattern::OneToOne)),
            size => {
                let error =
                    Code::BadValue.at(written.name.span, format!("{count} cells cannot read {size} one to one"));
                Err(error.hint(format!("choose one for each `i`, as in `{}[i % {size}]`", written.name.text)))
            }
        }
    }
}
