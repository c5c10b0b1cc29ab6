//! The quick way through a table of junctions, whose rows mostly differ only in their cells and their weight.

use super::builder::NetworkBuilder;
use super::repeats::as_id;
use crate::model::{Junction, PopulationId};
use crate::source::{MAX_JUNCTIONS, Row, Span};

/// A junction that was made from a row with all checks.
struct Model {
    table: Span,
    values: Vec<f64>,
    /// The indices of the columns of the two cells, and of the weight if that counts.
    cells: [usize; 2],
    weight: Option<usize>,
    junction: Junction,
}

/// The last such junction for each order of its two cells. In jLEMS, that order decides what each end sees.
#[derive(Default)]
pub struct Models([Option<Model>; 3]);

/// Returns the place in [`Models`] for a junction between two cells.
fn place_for([first, second]: [u32; 2]) -> usize {
    usize::from(first > second) + usize::from(first >= second)
}

impl Models {
    /// Notes the junction that was made from a row with all checks. A row that is not of a table is no model.
    pub fn note(&mut self, row: Row, junction: Junction, is_weighted: bool) {
        let (names, values) = row.columns();
        let column = |wanted| names.iter().position(|name| *name == wanted);
        let Some(cells) = column("preCell").zip(column("postCell")) else { return };
        let weight = column("weight").filter(|_| is_weighted);
        let model = Model { table: row.element.span, values: values.to_vec(), cells: cells.into(), weight, junction };
        self.0[place_for(junction.ends.map(|end| end.site.gid))] = Some(model);
    }

    /// Returns the junction of a row between two populations, if that is like a model. If not, the caller must read the
    /// row with all checks, which also find any fault in it.
    pub fn junction_like(
        &self,
        row: Row,
        populations: [PopulationId; 2],
        builder: &NetworkBuilder,
    ) -> Option<Junction> {
        let (_, values) = row.columns();
        let is_of_table = |model: &&Model| model.table == row.element.span && model.values.len() == values.len();
        let cells = self.0.iter().flatten().find(is_of_table)?.cells;
        let gid_at = |end: usize| builder.gid_of(populations[end], as_id(values[cells[end]])?.into());
        let gids = [gid_at(0)?, gid_at(1)?];
        let model = self.0[place_for(gids)].as_ref().filter(is_of_table)?;
        let can_differ = |column| cells.contains(&column) || model.weight == Some(column);
        let is_alike = (0..values.len()).all(|column| can_differ(column) || values[column] == model.values[column]);
        let weight = model.weight.map_or(model.junction.weight, |column| values[column]);
        // The first weight other than 1 may bring a warning.
        let is_usual = weight == 1.0 || (weight.is_finite() && model.junction.weight != 1.0);
        let [first, second] = model.junction.ends;
        let junction = Junction { ends: [first.on(gids[0]), second.on(gids[1])], weight };
        (is_alike && is_usual && builder.network.junctions.len() < MAX_JUNCTIONS).then_some(junction)
    }
}
