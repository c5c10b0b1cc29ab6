//! A network as NumPy tables, each sorted by the cell that a row belongs to. Each struct here is a row of one.

use std::io::{self, BufWriter, Write};
use std::rc::Rc;

use npyz::{AutoSerialize, Serialize, WriteOptions, WriterBuilder};

use super::placements::{Placement, Placements};
use crate::codegen::File;
use crate::model::{Cell, Clamp, DeviceInstance, Location, Point};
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

/// Each end has its position and its radius.
#[derive(Serialize, AutoSerialize)]
struct SegmentRow {
    /// -1 at the root.
    parent: i64,
    proximal: [f64; 4],
    distal: [f64; 4],
}

/// A cell's tree for a single run. Arbor takes ten times as long to read it as ACC.
pub fn tree(cell: &Cell) -> File<'_> {
    File::streamed(format!("mrf/{}.tree.npy", cell.name), |out| {
        let (mut rows, mut last_segments) = (Vec::new(), Vec::new());
        for branch in acc::branches(cell).iter() {
            let mut parent = branch.parent.map_or(-1, |own| last_segments[own as usize]);
            for frustum in &branch.frusta {
                let [proximal, distal] = [frustum.proximal, frustum.distal]
                    .map(|Point { position: [x, y, z], diameter }| [x, y, z, diameter / 2.0]);
                rows.push(SegmentRow { parent, proximal, distal });
                parent = rows.len() as i64 - 1;
            }
            last_segments.push(parent);
        }
        write(out, rows.len(), rows.into_iter())
    })
}

pub fn files<'a>(all: Placements<'a>, clamps: &'a [Clamp]) -> [File<'a>; 6] {
    let all = Rc::new(all);
    let file = |name: &str, write: fn(&Placements, &mut dyn Write) -> io::Result<()>| {
        let all = all.clone();
        File::streamed(format!("{name}.npy"), move |out| write(&all, out))
    };
    [
        file("placements", placements),
        file("detectors", detectors),
        file("connections", connections),
        file("junctions", junctions),
        File::streamed("clamps.npy", move |out| self::clamps(clamps, out)),
        file("streams", streams),
    ]
}

fn write<Row: AutoSerialize>(out: &mut dyn Write, count: usize, rows: impl Iterator<Item = Row>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let mut table = WriteOptions::new().default_dtype().shape(&[count as u64]).writer(&mut out).begin_nd()?;
    table.extend(rows)?;
    table.finish()?;
    out.flush()
}

fn placements(all: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = (0..all.network.size()).flat_map(|gid| all.on(gid)).map(|Placement { site, device, weight }| {
        let Location { branch, position } = site.location;
        PlacementRow { gid: site.gid, branch, position, device: device as u32, weight }
    });
    write(out, all.count_on(0..all.network.size()), rows)
}

fn detectors(all: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = all.placed_detectors.iter().map(|&index| &all.network.detectors[index]).map(|detector| {
        let Location { branch, position } = detector.site.location;
        DetectorRow { gid: detector.site.gid, branch, position, threshold: bus::threshold(detector.trigger) }
    });
    write(out, rows.len(), rows)
}

fn connections(all: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = all.connections.sorted().map(|index| {
        let row = all.network.connections.row(index);
        ConnectionRow {
            gid: row.gid,
            index: all.connections.numbers[index],
            source_gid: all.network.detectors[row.detector as usize].site.gid,
            source_index: all.detectors.numbers[row.detector as usize],
            weight: row.weight,
            delay: row.delay,
        }
    });
    write(out, rows.len(), rows)
}

/// An end that gives no current needs no peer.
fn junctions(all: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = all.junction_ends.sorted().filter_map(|end| {
        let [(own, index), (peer, peer_index)] =
            [end % 2, 1 - end % 2].map(|side| all.locate(DeviceInstance::Junction(end / 2, side)));
        let is_active = !all.kernel(own.device).currents.is_empty();
        is_active.then_some(JunctionRow { gid: own.site.gid, index, peer_gid: peer.site.gid, peer_index })
    });
    write(out, rows.clone().count(), rows)
}

/// For each input that draws from a stream.
fn streams(all: &Placements, out: &mut dyn Write) -> io::Result<()> {
    let rows = all.inputs.sorted().filter_map(|number| {
        let (input, index) = (&all.network.inputs[number], all.inputs.numbers[number]);
        let row = StreamRow { gid: input.site.gid, index, name: input.stream.name, place: input.stream.index };
        (!all.kernel(input.device).stream.is_empty()).then_some(row)
    });
    write(out, rows.clone().count(), rows)
}

fn clamps(clamps: &[Clamp], out: &mut dyn Write) -> io::Result<()> {
    let mut sorted = Vec::from_iter(clamps);
    sorted.sort_by_key(|clamp| clamp.site.gid);
    let rows = sorted.into_iter().map(|&Clamp { site, delay, duration, amplitude, frequency, phase, .. }| {
        let (Location { branch, position }, [amplitude, final_amplitude]) = (site.location, amplitude);
        ClampRow { gid: site.gid, branch, position, delay, duration, amplitude, final_amplitude, frequency, phase }
    });
    write(out, clamps.len(), rows)
}
