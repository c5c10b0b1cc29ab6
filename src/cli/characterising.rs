//! Runs `nmlcc characterise`, and prints the main numbers of each cell.

use std::sync::Arc;

use super::arguments;
use super::terminal::{Terminal, columns};
use crate::api::{self, Error, Findings, LoadOptions, Model, ReportOptions};
use crate::run::cannot;

/// A column of the table: its heading, its key, and the unit that it is shown in with the size of that.
struct Column(&'static str, &'static str, &'static str, f64);

const COLUMNS: [Column; 5] = [
    Column("rest", "resting_potential", "mV", 1e-3),
    Column("resistance", "input_resistance", "Mohm", 1e6),
    Column("time constant", "time_constant", "ms", 1e-3),
    Column("rheobase", "rheobase", "pA", 1e-12),
    Column("fires at", "spontaneous_rate", "Hz", 1.0),
];

pub fn characterise(
    arguments: &arguments::Characterise,
    loading: &LoadOptions,
    terminal: &Arc<Terminal>,
) -> Result<(), Error> {
    let mut models =
        arguments.files.iter().map(|file| Model::load_with([file], loading)).collect::<Result<Vec<_>, _>>()?;
    // The experiments should not end in the discovery that there is no place for their results.
    let was_there = arguments.dir.exists();
    std::fs::create_dir_all(&arguments.dir).map_err(cannot("create", &arguments.dir))?;
    let whole = api::characterise_together(&mut models, &arguments.options()).inspect_err(|_| {
        if !was_there {
            drop(std::fs::remove_dir(&arguments.dir));
        }
    })?;
    let cells = Vec::from_iter(whole.subjects.iter().filter(|subject| subject.text("kind") == Some("cell")));
    if !cells.is_empty() {
        let heading = ["cell"].into_iter().chain(COLUMNS.iter().map(|column| column.0)).map(String::from).collect();
        terminal.say(&columns(&Vec::from_iter([heading].into_iter().chain(cells.into_iter().map(row)))).join("\n"));
    }
    whole
        .write(&arguments.dir, &ReportOptions { observer: Some(terminal.clone()), ..arguments.report_options() })
        .map(drop)
}

/// Shows the numbers of a cell in the usual units, or in SI units if its voltage or its current is of another kind.
fn row(cell: &Findings) -> Vec<String> {
    let (voltage, current) = (cell.text("voltage_unit").unwrap_or("V"), cell.text("current_unit").unwrap_or("A"));
    let show = |&Column(_, key, unit, size): &Column| {
        let (unit, size) = match unit {
            "mV" if voltage != "V" => (String::new(), 1.0),
            "Mohm" if (voltage, current) != ("V", "A") => (format!("{voltage} per {current}"), 1.0),
            "pA" if current != "A" => (current.replace('1', ""), 1.0),
            _ => (unit.into(), size),
        };
        let number = cell.number(key).filter(|&number| number != 0.0 || key != "spontaneous_rate");
        let rounded = number.and_then(|number| format!("{:.3e}", number / size).parse::<f64>().ok());
        rounded.map_or("-".into(), |number| format!("{number} {unit}"))
    };
    [cell.name().to_owned()].into_iter().chain(COLUMNS.iter().map(show)).collect()
}
