//! Keeps what it takes to follow a path through a network, after the files of its model have been closed.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use index_vec::IndexVec;

use super::holders::Holder;
use super::outputs::Origin;
use crate::lower::cell::Lowered;
use crate::lower::cell::cable_info::{CableInfo, Placed};
use crate::lower::flatten::Scope;
use crate::lower::network::NetworkBuilder;
use crate::model::{CellTypeId, ClampId, DeviceId, InputId, Location, MechanismId, Morphology};

/// The names in one network, beyond those that the model keeps.
pub struct Names {
    /// There is one for each type of cell.
    pub cells: IndexVec<CellTypeId, CellNames>,
    /// There is one for each of the network's devices.
    pub device_scopes: IndexVec<DeviceId, Rc<Scope>>,
    /// The inputs are in the order of the files.
    pub inputs: Vec<InputName>,
    /// Each is the id of a projection, and its rows among the network's connections.
    pub projections: Vec<(String, Range<usize>)>,
    /// Paths may start within this cell, which is the simulation's target.
    pub target_gid: Option<u32>,
    /// Each is the `gid` of a cell, and the number of an attachment of it. They are sorted when a path first needs them.
    pub attachments_by_cell: OnceCell<Vec<(u32, usize)>>,
}

/// The names within one type of cell.
pub struct CellNames {
    pub holder: Holder,
    /// The names of its lists of attachments.
    pub lists: Vec<String>,
    pub inside: Inside,
}

/// What the names within a cell stand for.
pub enum Inside {
    Point {
        mechanism: MechanismId,
        scope: Rc<Scope>,
    },
    Cable(CableNames),
    /// A list of spike times has no variables.
    Source,
}

/// The segments and the densities of a `<cell>`.
pub struct CableNames {
    /// The centre of each compartment. The nodes that were cut from the ends of cables count as compartments too.
    pub centres: Vec<Location>,
    pub segments: Vec<SegmentCompartments>,
    /// A path with no segment means this one.
    pub default_segment: usize,
    pub channels: Vec<DensityName>,
    pub pools: Vec<DensityName>,
}

/// The compartments that one segment overlaps, as indices into [`CableNames::centres`].
pub struct SegmentCompartments {
    pub middle: usize,
    pub others: BTreeSet<usize>,
}

/// A channel density or a species.
pub struct DensityName {
    pub id: String,
    /// This is the id of the channel, or the ion of the species. Of two that share it, only one runs in each place.
    pub rival_key: String,
    pub mechanism: MechanismId,
    pub scope: Rc<Scope>,
    /// For each compartment that has the density, this is one place there that has it.
    pub locations: BTreeMap<usize, Location>,
}

/// An input on a cell.
pub struct InputName {
    pub id: String,
    pub gid: u32,
    pub segment: usize,
    pub form: InputForm,
}

/// What an input has become in the network.
#[derive(Clone, Copy)]
pub enum InputForm {
    /// It has this index among the inputs.
    Device(InputId),
    /// It is a step of current, with this index among the clamps. The clamp's amplitude includes the weight.
    Step { clamp: ClampId, weight: f64 },
    /// It has become clamps that do not keep its parameters.
    OtherClamps,
}

impl fmt::Debug for Names {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Names").finish_non_exhaustive()
    }
}

impl NetworkBuilder<'_, '_, '_> {
    /// Gathers the names of a network that is finished.
    pub fn names(&self, origin: Origin) -> Names {
        let inputs = self.inputs.iter().map(|input| {
            let is_step = input.component.ty.is_core_type("pulseGenerator") && input.weight != 0.0;
            let form = match (input.index, input.first_clamp) {
                (Some(index), _) => InputForm::Device(index),
                (None, Some(clamp)) if is_step => InputForm::Step { clamp, weight: input.weight },
                (None, _) => InputForm::OtherClamps,
            };
            InputName { id: input.component.id().into(), gid: input.place.site.gid, segment: input.place.segment, form }
        });
        Names {
            cells: self.lowerer.cells.indices().map(|cell| self.names_in_cell(cell)).collect(),
            device_scopes: self.device_scopes.clone(),
            inputs: inputs.collect(),
            projections: self
                .projections
                .iter()
                .map(|projection| (projection.id.clone(), projection.rows.clone()))
                .collect(),
            target_gid: match origin {
                Origin::Cell(cell) | Origin::Around { cell, .. } => Some(cell.gid),
                Origin::Network => None,
            },
            attachments_by_cell: OnceCell::new(),
        }
    }

    /// Gathers the names within one type of cell.
    fn names_in_cell(&self, cell: CellTypeId) -> CellNames {
        let info = &self.lowerer.infos[cell];
        let inside = match &info.lowered {
            Lowered::Point(point) => Inside::Point { mechanism: point.mechanism, scope: point.scope.clone() },
            Lowered::Cable(cable) => Inside::Cable(CableNames::of(cable)),
            Lowered::Source => Inside::Source,
        };
        let lists = info.component.ty.attachments.iter().map(ToString::to_string).collect();
        CellNames { holder: self.holder_of_cell(cell), lists, inside }
    }
}

impl CableNames {
    /// Gathers the compartments of each segment of a `<cell>`, and the names and places of its densities.
    fn of(cable: &CableInfo) -> Self {
        let mut morphology = cable.shape.morphology.clone();
        let first_node = morphology.compartments.len();
        cable.shape.add_nodes_to(&mut morphology);
        let centres = Vec::from_iter(morphology.compartments.iter().map(|compartment| compartment.centre));
        let nodes = Vec::from_iter(
            (first_node..centres.len())
                .filter_map(|index| Some(Node { index, piece: morphology.piece_at(centres[index])? })),
        );
        let density = |placed: &Placed| {
            let (extent, mut locations) = (placed.extent(), BTreeMap::new());
            for &piece in &extent {
                locations.entry(morphology.pieces[piece].compartment).or_insert_with(|| morphology.middle_of(piece));
            }
            for node in nodes.iter().filter(|node| extent.contains(&node.piece)) {
                locations.insert(node.index, centres[node.index]);
            }
            DensityName {
                id: placed.id.into(),
                rival_key: placed.rival_key.clone(),
                mechanism: placed.entry.mechanism,
                scope: placed.entry.scope.clone(),
                locations,
            }
        };
        Self {
            segments: SegmentCompartments::of_all(cable, &morphology, &nodes),
            default_segment: cable.shape.default_segment(),
            channels: cable.channels.iter().map(density).collect(),
            pools: cable.pools.iter().map(density).collect(),
            centres,
        }
    }
}

/// A sliver at the end of a cable, on which a synapse or an input lies.
struct Node {
    /// Its index among the compartments.
    index: usize,
    /// It was cut from this piece.
    piece: usize,
}

impl SegmentCompartments {
    /// Gathers the compartments of each segment. A node goes with the compartment that it was cut from.
    fn of_all(cable: &CableInfo, morphology: &Morphology, nodes: &[Node]) -> Vec<Self> {
        let mut segments = Vec::from_iter(
            (0..morphology.segments.len())
                .map(|segment| Self { middle: cable.shape.compartment(segment, 0.5), others: BTreeSet::new() }),
        );
        for piece in &morphology.pieces {
            let segment = &mut segments[piece.segment];
            if piece.compartment != segment.middle {
                segment.others.insert(piece.compartment);
            }
        }
        for node in nodes {
            let compartment = morphology.pieces[node.piece].compartment;
            for segment in &mut segments {
                if segment.middle == compartment || segment.others.contains(&compartment) {
                    segment.others.insert(node.index);
                }
            }
        }
        segments
    }
}
