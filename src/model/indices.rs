//! A type for each kind of index into the lists of a model, so that one kind cannot be taken for another.
//!
//! Each takes 32 bits, since large tables hold them.

use index_vec::define_index_type;

define_index_type! {
    /// The place of a mechanism in [`super::Model::mechanisms`].
    pub struct MechanismId = u32;
}

define_index_type! {
    /// The place of a type of cell in [`super::Model::cells`].
    pub struct CellTypeId = u32;
}

define_index_type! {
    /// The place of a population in [`super::Network::populations`].
    pub struct PopulationId = u32;
}

define_index_type! {
    /// The place of a device in [`super::Network::devices`].
    pub struct DeviceId = u32;
}

define_index_type! {
    /// The place of an input in [`super::Network::inputs`].
    pub struct InputId = u32;
}

define_index_type! {
    /// The place of a clamp in [`super::Network::clamps`].
    pub struct ClampId = u32;
}

define_index_type! {
    /// The place of a detector in [`super::Network::detectors`].
    pub struct DetectorId = u32;
}

define_index_type! {
    /// The place of a junction in [`super::Network::junctions`].
    pub struct JunctionId = u32;
}
