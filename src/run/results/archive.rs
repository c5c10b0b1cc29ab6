//! A run's results as one NumPy archive, which `docs/recording.md` describes.

use std::collections::HashSet;
use std::io::{self, BufWriter, Seek, Write};

use npyz::{WriteOptions, WriterBuilder};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::Store;
use crate::model::SegmentPlace;

/// The archive's comment, which changes whenever its arrays change their meaning.
const FORMAT: &str = "nmlcc results, format 1";
const TIME: &str = "time";

struct Archive<W: Write + Seek> {
    zip: ZipWriter<W>,
    names: HashSet<String>,
}

impl<W: Write + Seek> Archive<W> {
    /// Adds an array unless there is one with its name, and returns whether it did.
    fn add(&mut self, name: &str, values: Vec<f64>) -> io::Result<bool> {
        if !self.names.insert(name.into()) {
            return Ok(false);
        }
        let options = SimpleFileOptions::default().large_file(values.len() >= 1 << 28);
        self.zip.start_file(format!("{name}.npy"), options)?;
        let mut out = BufWriter::new(&mut self.zip);
        let mut array =
            WriteOptions::new().default_dtype().shape(&[values.len() as u64]).writer(&mut out).begin_nd()?;
        array.extend(values)?;
        array.finish()?;
        out.flush().map(|()| true)
    }
}

/// Writes the results of the run with a place in a store. `time` has the times of the finest traces.
pub fn write_archive(store: &Store, place: usize, out: impl Write + Seek) -> io::Result<()> {
    let run = &store.runs[&place];
    let mut archive = Archive { zip: ZipWriter::new(out), names: HashSet::new() };
    archive.zip.set_comment(FORMAT)?;
    let mut tables = Vec::from_iter(&run.tables);
    tables.sort_by_key(|table| (table.traces.is_empty(), std::cmp::Reverse(table.time[1] - table.time[0])));
    archive.add(TIME, tables.first().map_or(Ok(Vec::new()), |finest| store.read(finest.time))?)?;
    for table in &tables {
        for trace in &table.traces {
            let name = if trace.path == TIME { "./time" } else { &trace.path };
            if archive.add(name, store.read(trace.values)?)? && table.time != tables[0].time {
                archive.add(&format!("{TIME}:{name}"), store.read(table.time)?)?;
            }
        }
    }
    for file in &run.events {
        let spikes = store.read(file.values)?;
        let spikes = spikes.as_chunks().0;
        let by_source = |numbers: Vec<f64>| {
            let mut lists = vec![Vec::new(); file.sources.len()];
            for (&[_, source], number) in spikes.iter().zip(numbers) {
                lists[source as usize].push(number);
            }
            lists
        };
        for (path, times) in file.sources.iter().zip(by_source(spikes.iter().map(|&[time, _]| time).collect())) {
            archive.add(path, times)?;
        }
        let Some((paths, values)) = &file.at_spikes else { continue };
        for (path, values) in paths.iter().zip(by_source(store.read(*values)?)) {
            archive.add(&format!("at_spikes:{path}"), values)?;
        }
    }
    let traces = tables.iter().flat_map(|table| &table.traces);
    let placed = traces.filter_map(|trace| Some((trace.path.as_str(), trace.place.as_deref()?)));
    if SegmentPlace::are_telling(placed.clone().map(|(_, place)| place)) {
        for (path, place) in placed {
            // Without the variable, the name passes no filter by which a script picks traces, such as the ending `/v`.
            let holder = path.rsplit_once('/').map_or("", |(holder, _)| holder);
            archive.add(&format!("distance:{holder}"), vec![place.distance])?;
            archive.add(&format!("position:{holder}"), place.position.into())?;
        }
    }
    archive.zip.finish()?.flush()
}
