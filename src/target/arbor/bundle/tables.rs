//! A network as NumPy tables, each sorted by the cell that a row belongs to. Each struct here is a row of one.
//!
//! In a row, `gid` is that cell and `index` is the number of a placement on it. `standalone/model.hpp` has the same
//! rows in C++, and `docs/bundles.md` describes them.

use std::io::{self, BufWriter, Write};
use std::rc::Rc;

use npyz::{AutoSerialize, Serialize, WriteOptions, WriterBuilder};

use super::placements::{Placement, Placements};
use crate::codegen::File;
use crate::model::{Cell, Clamp, DeviceInstance, InputId, JunctionId, Location, Point};
use crate::target::arbor::acc;
use crate::target::arbor::plan::bus;

#[derive(Serialize, AutoSerialize)]
struct PlacementRow {
    gid: u32,
    branch: u32,
    position: f64,
    device: u32,
    weight: f64,
}

#[derive(Serialize, AutoSerialize)]
struct DetectorRow {
    gid: u32,
    branch: u32,
    position: f64,
    threshold: f64,
}

#[derive(Serialize, AutoSerialize)]
struct ConnectionRow {
    gid: u32,
    index: u32,
    source_gid: u32,
    source_index: u32,
    weight: f64,
    delay: f64,
}

#[derive(Serialize, AutoSerialize)]
struct JunctionRow {
    gid: u32,
    index: u32,
    peer_gid: u32,
    peer_index: u32,
}

/// The random stream of one input, which is the `place`th of the list whose digest is `name`.
#[derive(Serialize, AutoSerialize)]
struct StreamRow {
    gid: u32,
    index: u32,
    name: u32,
    place: u32,
}

#[derive(Serialize, AutoSerialize)]
struct ClampRow {
    gid: u32,
    branch: u32,
    position: f64,
    delay: f64,
    duration: f64,
    amplitude: f64,
    final_amplitude: f64,
    frequency: f64,
    phase: f64,
}

/// One frustum of a cell's tree. Each end has its position and its radius, in µm.
#[derive(Serialize, AutoSerialize)]
struct SegmentRow {
    /// The row of its parent, or -1 at the root.
    parent: i64,
    proximal: [f64; 4],
    distal: [f64; 4],
}

/// Returns a cell's tree as a table, for a single run. Arbor takes ten times as long to read a tree from ACC.
pub fn tree(cell: &Cell) -> File<'_> {
    File::streamed(format!("mrf/{}.tree.npy", cell.name), |out| {
        let mut rows = Vec::new();
        let mut last_row_of_branch = Vec::new();
        for branch in acc::branches(cell).iter() {
            let mut parent = branch.parent.map_or(-1, |parent| last_row_of_branch[parent as usize]);
            for frustum in &branch.frusta {
                let [proximal, distal] = [frustum.proximal, frustum.distal]
                    .map(|Point { position: [x, y, z], diameter }| [x, y, z, diameter / 2.0]);
                rows.push(SegmentRow { parent, proximal, distal });
                parent = rows.len() as i64 - 1;
            }
            last_row_of_branch.push(parent);
        }
        write_table(out, rows.len(), rows.into_iter())
    })
}

/// Returns the tables of a simulation. Their rows are made only while they are written.
pub fn files<'a>(placements: Placements<'a>, clamps: &'a [Clamp]) -> [File<'a>; 6] {
    let placements = Rc::new(placements);
    let file = |name: &str, write: fn(&Placements, &mut dyn Write) -> io::Result<()>| {
        let placements = placements.clone();
        File::streamed(format!("{name}.npy"), move |out| write(&placements, out))
    };
    [
        file("placements", write_placements),
        file("detectors", write_detectors),
        file("connections", write_connections),
        file("junctions", write_junctions),
        File::streamed("clamps.npy", move |out| write_clamps(clamps, out)),
        file("streams", write_streams),
    ]
}

/// Writes a `.npy` file. Its header needs `count`, the number of rows, before the first of them.
fn write_table<Row: AutoSerialize>(
    out: &mut dyn Write,
    count: usize,
    rows: impl Iterator<Item = Row>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let mut table = WriteOptions::new().default_dtype().shape(&[count as u64]).writer(&mut out).begin_nd()?;
    table.extend(rows)?;
    table.finish()?;
    out.flush()
}

fn write_placements(placements: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = (0..placements.network.size()).flat_map(|gid| placements.on(gid)).map(
        |Placement { site, device, weight, .. }| {
            let Location { branch, position } = site.location;
            PlacementRow { gid: site.gid, branch, position, device: device.raw(), weight }
        },
    );
    write_table(out, placements.count_on(0..placements.network.size()), rows)
}

fn write_detectors(placements: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = placements.placed_detectors.iter().map(|&index| &placements.network.detectors[index]).map(|detector| {
        let Location { branch, position } = detector.site.location;
        DetectorRow { gid: detector.site.gid, branch, position, threshold: bus::threshold(detector.trigger) }
    });
    write_table(out, rows.len(), rows)
}

/// Writes a row for each connection, sorted by the cell that receives it.
fn write_connections(placements: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = placements.connections.sorted().map(|index| {
        let row = placements.network.connections.row(index);
        ConnectionRow {
            gid: row.gid,
            index: placements.connections.numbers[index],
            source_gid: placements.network.detectors[row.detector].site.gid,
            source_index: placements.detectors.numbers[row.detector.index()],
            weight: row.weight,
            delay: row.delay,
        }
    });
    write_table(out, rows.len(), rows)
}

/// Writes a row for each junction end that gives a current. Any other end needs no peer.
fn write_junctions(placements: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = placements.junction_ends.sorted().filter_map(|end| {
        let [near, far] = [end % 2, 1 - end % 2]
            .map(|side| placements.locate(DeviceInstance::Junction(JunctionId::new(end / 2), side)));
        if placements.kernel(near.device).currents.is_empty() {
            return None;
        }
        Some(JunctionRow { gid: near.site.gid, index: near.number, peer_gid: far.site.gid, peer_index: far.number })
    });
    write_table(out, rows.clone().count(), rows)
}

/// Writes a row for each input that draws from a random stream.
fn write_streams(placements: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = placements.inputs.sorted().filter_map(|position| {
        let input = &placements.network.inputs[InputId::new(position)];
        if placements.kernel(input.device).stream.is_empty() {
            return None;
        }
        let index = placements.inputs.numbers[position];
        Some(StreamRow { gid: input.site.gid, index, name: input.stream.name, place: input.stream.index })
    });
    write_table(out, rows.clone().count(), rows)
}

fn write_clamps(clamps: &[Clamp], out: &mut dyn Write) -> io::Result<()> {
    let mut sorted = Vec::from_iter(clamps);
    sorted.sort_by_key(|clamp| clamp.site.gid);
    let rows = sorted.into_iter().map(|&Clamp { site, delay, duration, amplitude, frequency, phase, .. }| {
        let Location { branch, position } = site.location;
        let [amplitude, final_amplitude] = amplitude;
        ClampRow { gid: site.gid, branch, position, delay, duration, amplitude, final_amplitude, frequency, phase }
    });
    write_table(out, clamps.len(), rows)
}
