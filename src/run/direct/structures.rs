//! The structures that Rust shares with the compiled programs.

use std::mem::offset_of;

use super::matrix::Panel;

/// A table as a compiled program sees it. `nmlcc_direct.hpp` explains the fields.
#[repr(C)]
pub struct Frame {
    pub values: *mut f64,
    pub stride: usize,
    pub uniforms: *const f64,
    pub cells: *mut f64,
    pub stride_of_cells: usize,
    pub cell_of: *const u32,
    pub senders: *const f64,
    pub stride_of_senders: usize,
    pub sender_of: *const u32,
    pub times: Times,
}

/// Some events as a compiled program sees them, which calls this `Events`.
#[repr(C)]
pub struct RawEvents {
    pub targets: *const u32,
    pub stride_of_targets: usize,
    pub weights: *const f64,
    pub stride_of_weights: usize,
    pub count: usize,
    pub last_slot: u32,
}

/// A matrix with its vectors, as `nmlcc_matrix.hpp` sees them and explains them. Each field is one word.
#[repr(C)]
pub struct Product {
    pub panels: *const Panel,
    pub dense_panels: usize,
    pub all_panels: usize,
    pub weights: *const u8,
    pub columns: *const u8,
    pub vectors: *const *const f64,
    pub count: usize,
    pub length: usize,
    pub results: *mut f64,
    pub room: *mut f64,
    pub is_backward: usize,
}

// The headers assert the same of their structures.
const _: () = {
    assert!(size_of::<Frame>() == 9 * size_of::<usize>() + 2 * size_of::<f64>());
    assert!(offset_of!(Frame, times) == 9 * size_of::<usize>());
    assert!(size_of::<Panel>() == 4 * size_of::<usize>() && size_of::<Product>() == 11 * size_of::<usize>());
    assert!(size_of::<RawEvents>() == 6 * size_of::<usize>());
    assert!(offset_of!(RawEvents, last_slot) == 5 * size_of::<usize>());
};

/// The sizes and the offsets that a compiled file must report through `nmlcc_layout`, in their order.
pub const LAYOUT: [usize; 19] = [
    size_of::<Frame>(),
    offset_of!(Frame, values),
    offset_of!(Frame, stride),
    offset_of!(Frame, uniforms),
    offset_of!(Frame, cells),
    offset_of!(Frame, stride_of_cells),
    offset_of!(Frame, cell_of),
    offset_of!(Frame, senders),
    offset_of!(Frame, stride_of_senders),
    offset_of!(Frame, sender_of),
    offset_of!(Frame, times.time),
    offset_of!(Frame, times.summed_time),
    size_of::<RawEvents>(),
    offset_of!(RawEvents, targets),
    offset_of!(RawEvents, stride_of_targets),
    offset_of!(RawEvents, weights),
    offset_of!(RawEvents, stride_of_weights),
    offset_of!(RawEvents, count),
    offset_of!(RawEvents, last_slot),
];

/// The two times of a step, in ms.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Times {
    /// The time at the start of the step.
    pub time: f64,
    /// The time at its end, as jLEMS adds that up.
    pub summed_time: f64,
}
