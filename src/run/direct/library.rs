//! Loads a compiled program, and calls it on a table of instances. This is the only module with `unsafe` code.
//!
//! A program touches only the columns and the uniforms that its [`Program`] lists, in its own table and in that of its
//! cells. The functions here check everything else: the range of instances, and the cells.
#![allow(unsafe_code)]

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::run::Error;
use crate::target::direct::{Cycle, Program};

/// The numbers in a line of the processor's cache. No vector is longer.
const LINE: usize = 8;

/// `nmlcc_direct.hpp` explains the fields.
#[repr(C)]
struct Frame {
    values: *mut f64,
    stride: usize,
    uniforms: *const f64,
    cells: *mut f64,
    stride_of_cells: usize,
    cell_of: *const u32,
    times: Times,
}

#[repr(C)]
struct RawEvents {
    targets: *const u32,
    stride_of_targets: usize,
    weights: *const f64,
    stride_of_weights: usize,
    count: usize,
    last_slot: u32,
}

/// In ms.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Times {
    /// At the start of the step.
    pub time: f64,
    /// At its end, as jLEMS adds that up.
    pub summed_time: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Event {
    pub target: u32,
    pub weight: f64,
}

#[derive(Clone, Copy)]
pub enum Events<'a> {
    /// The targets, with a weight for each or else one for all.
    Columns(&'a [u32], &'a [f64]),
    Rows(&'a [Event]),
}

pub struct Library {
    /// How many instances go through its loops together.
    pub width: usize,
    start: unsafe extern "C" fn(*const Frame, usize),
    step: unsafe extern "C" fn(*const Frame, usize, usize, *mut u32, usize) -> usize,
    late_step: unsafe extern "C" fn(*const Frame, usize, usize),
    receive: unsafe extern "C" fn(*const Frame, usize, *const RawEvents),
    /// The functions are valid while this lives.
    _loaded: libloading::Library,
}

impl Library {
    /// `number` is that of the program in its file.
    pub fn load(path: &Path, number: usize) -> Result<Self, Error> {
        // SAFETY: nmlcc has compiled the file from `program.cpp.txt`, which declares the functions with these types
        // and runs nothing when it is loaded.
        let load = || unsafe {
            let loaded = libloading::Library::new(path)?;
            let width = loaded.get::<unsafe extern "C" fn() -> usize>("nmlcc_width")?();
            let own = |name| format!("nmlcc_{name}_{number}");
            let (start, step) = (*loaded.get(own("start"))?, *loaded.get(own("step"))?);
            let (late_step, receive) = (*loaded.get(own("late_step"))?, *loaded.get(own("receive"))?);
            Ok(Self { width, start, step, late_step, receive, _loaded: loaded })
        };
        load().map_err(|error: libloading::Error| {
            let reason = std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string);
            Error::Setup(format!("cannot load {}: {reason}", path.display()))
        })
    }
}

/// The variables of a program's instances. An instance's place in each column is its *slot*.
pub struct Table {
    library: Arc<Library>,
    values: Vec<f64>,
    /// Where the first column starts, so that vectors do not straddle lines of the cache.
    offset: usize,
    stride: usize,
    slots: usize,
    uniforms: Vec<f64>,
    cycles: Vec<Cycle>,
    /// For attachments: the slot of each one's cell, and the length of the `values` of those cells.
    cell_of: Vec<u32>,
    length_of_cells: Option<usize>,
}

impl Table {
    /// `library` is that of `program`. For attachments, `cells` has the table of the host and each slot's cell there.
    pub fn new(library: Arc<Library>, program: &Program, slots: usize, cells: Option<(&Self, Vec<u32>)>) -> Self {
        assert!(slots.is_multiple_of(library.width) && cells.is_some() == program.host.is_some());
        assert!(cells.iter().all(|(host, of)| of.len() == slots && of.iter().all(|&own| (own as usize) < host.slots)));
        // With an odd number of lines, columns do not compete for the same places in the cache.
        let stride = LINE * (slots.div_ceil(LINE) | 1);
        let values = vec![0.0; stride * program.columns.len() + LINE];
        let offset = values.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        let (length_of_cells, cell_of) = cells.map(|(host, cell_of)| (host.values.len(), cell_of)).unzip();
        let (uniforms, cell_of) = (program.uniforms.values().copied().collect(), cell_of.unwrap_or_default());
        Self {
            library,
            values,
            offset,
            stride,
            slots,
            uniforms,
            cycles: program.cycles.clone(),
            cell_of,
            length_of_cells,
        }
    }

    /// Gives the uniforms their values for a step.
    #[inline]
    pub fn turn_to(&mut self, step: u64) {
        for Cycle { uniform, values } in &self.cycles {
            self.uniforms[*uniform] = values[step as usize % values.len()];
        }
    }

    pub fn width(&self) -> usize {
        self.library.width
    }

    pub fn column(&self, column: usize) -> &[f64] {
        &self.values[self.offset + column * self.stride..][..self.slots]
    }

    /// For [`Self::at`].
    pub fn place_of(&self, column: usize, slot: usize) -> usize {
        self.offset + column * self.stride + slot
    }

    #[inline]
    pub fn at(&self, place: usize) -> f64 {
        self.values[place]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.values[self.offset + column * self.stride..][..self.slots]
    }

    /// All its numbers, in an order that only [`Self::put_back`] need know.
    pub fn contents(&self) -> Vec<f64> {
        self.values.clone()
    }

    pub fn put_back(&mut self, contents: &[f64]) {
        self.values.copy_from_slice(contents);
    }

    fn frame(&mut self, cells: Option<&mut Self>, times: Times) -> Frame {
        assert_eq!(self.length_of_cells, cells.as_ref().map(|host| host.values.len()));
        let (cells, stride_of_cells) =
            cells.map_or((std::ptr::null_mut(), 0), |host| (host.values[host.offset..].as_mut_ptr(), host.stride));
        let (values, uniforms) = (self.values[self.offset..].as_mut_ptr(), self.uniforms.as_ptr());
        Frame { values, stride: self.stride, uniforms, cells, stride_of_cells, cell_of: self.cell_of.as_ptr(), times }
    }

    /// Gives all instances their first values.
    pub fn start(&mut self, cells: Option<&mut Self>) {
        let frame = self.frame(cells, Times::default());
        // SAFETY: the slots are whole vectors, and `new` has checked the cells.
        unsafe { (self.library.start)(&frame, self.slots) }
    }

    /// Takes one step for some vectors of instances. It notes the first slot of each vector that sends an event, and
    /// stops early when `fired` is full. Returns how many it has noted.
    pub fn step(&mut self, cells: Option<&mut Self>, slots: Range<usize>, times: Times, fired: &mut [u32]) -> usize {
        assert!(slots.start & (self.library.width - 1) == 0 && slots.end <= self.slots && !fired.is_empty());
        let frame = self.frame(cells, times);
        // SAFETY: each vector starts at a multiple of the width below `self.slots`, and so ends within the table.
        unsafe { (self.library.step)(&frame, slots.start, slots.end, fired.as_mut_ptr(), fired.len()) }
    }

    pub fn late_step(&mut self, cells: Option<&mut Self>, slots: Range<usize>, times: Times) {
        assert!(slots.start & (self.library.width - 1) == 0 && slots.end <= self.slots);
        let frame = self.frame(cells, times);
        // SAFETY: as in `step`.
        unsafe { (self.library.late_step)(&frame, slots.start, slots.end) }
    }

    pub fn receive(&mut self, cells: Option<&mut Self>, handler: usize, events: Events, times: Times) {
        let Some(last_slot) = self.slots.checked_sub(1).map(|last| last as u32) else { return };
        let raw = match events {
            Events::Columns([], _) | Events::Rows([]) => return,
            Events::Columns(targets, weights) => {
                assert!(weights.len() == 1 || weights.len() == targets.len());
                RawEvents {
                    targets: targets.as_ptr(),
                    stride_of_targets: size_of::<u32>(),
                    weights: weights.as_ptr(),
                    stride_of_weights: if weights.len() == 1 { 0 } else { size_of::<f64>() },
                    count: targets.len(),
                    last_slot,
                }
            }
            Events::Rows(rows) => RawEvents {
                targets: rows.as_ptr().wrapping_byte_add(std::mem::offset_of!(Event, target)).cast(),
                stride_of_targets: size_of::<Event>(),
                weights: rows.as_ptr().wrapping_byte_add(std::mem::offset_of!(Event, weight)).cast(),
                stride_of_weights: size_of::<Event>(),
                count: rows.len(),
                last_slot,
            },
        };
        let frame = self.frame(cells, times);
        // SAFETY: `raw` describes slices that outlive the call, and the program keeps each target within the table.
        unsafe { (self.library.receive)(&frame, handler, &raw) }
    }
}
