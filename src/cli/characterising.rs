//! Runs `nmlcc characterise`, and prints the main numbers of each cell and channel.

use std::sync::Arc;

use super::arguments;
use super::terminal::{Terminal, columns};
use crate::api::{self, Error, Findings, LoadOptions, Model, ReportOptions};
use crate::run::cannot;

/// A column of the table: its heading, its key, and the unit that it is shown in with the size of that.
struct Column(&'static str, &'static str, &'static str, f64);

const CELL_COLUMNS: [Column; 5] = [
    Column("rest", "resting_potential", "mV", 1e-3),
    Column("resistance", "input_resistance", "Mohm", 1e6),
    Column("time constant", "time_constant", "ms", 1e-3),
    Column("rheobase", "rheobase", "pA", 1e-12),
    Column("fires at", "spontaneous_rate", "Hz", 1.0),
];
const CHANNEL_COLUMNS: [Column; 6] = [
    Column("reversal", "reversal_potential", "mV", 1e-3),
    Column("half activation", "activation.half_point", "mV", 1e-3),
    Column("slope", "activation.slope", "mV", 1e-3),
    Column("half inactivation", "inactivation.half_point", "mV", 1e-3),
    Column("slope", "inactivation.slope", "mV", 1e-3),
    Column("half binding", "binding.half_point", "uM", 1e-3),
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
    for (kind, shown) in [("cell", &CELL_COLUMNS[..]), ("channel", &CHANNEL_COLUMNS)] {
        let subjects = whole.subjects.iter().filter(|subject| subject.text("kind") == Some(kind));
        let mut rows = Vec::from_iter(subjects.map(|subject| row(subject, shown)));
        if !rows.is_empty() {
            rows.insert(0, [kind].into_iter().chain(shown.iter().map(|column| column.0)).map(String::from).collect());
            terminal.say(&columns(&rows).join("\n"));
        }
    }
    whole
        .write(&arguments.dir, &ReportOptions { observer: Some(terminal.clone()), ..arguments.report_options() })
        .map(drop)
}

/// Shows the numbers of a cell in the usual units, or in SI units if its voltage or its current is of another kind.
fn row(cell: &Findings, shown: &[Column]) -> Vec<String> {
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
    [cell.name().to_owned()].into_iter().chain(shown.iter().map(show)).collect()
}
