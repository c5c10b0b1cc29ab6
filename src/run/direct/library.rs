//! Loads a compiled program, and calls it on a table of instances. This is the only module with `unsafe` code.
//!
//! A program touches only the columns and the uniforms that its [`Program`] lists, in its own table and in those of its
//! cells and senders. The functions here check everything else: the range of instances, the cells and the senders.
#![allow(unsafe_code)]

use std::mem::offset_of;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use index_vec::IndexVec;
use indexmap::IndexSet;

use super::matrix::Matrix;
pub use super::structures::Times;
use super::structures::{Frame, LAYOUT, Product, RawEvents};
use crate::run::Error;
use crate::target::direct::{ColumnId, ColumnSize, Cycle, HandlerId, Program, ProgramId, Signals, source};

/// The numbers in a line of the processor's cache. No vector is longer.
const LINE: usize = 8;

/// An event for the instance in the slot `target`.
#[derive(Clone, Copy, Default)]
pub struct Event {
    pub target: u32,
    pub weight: f64,
}

/// Some events for the instances of one table.
#[derive(Clone, Copy)]
pub enum Events<'a> {
    /// The targets, with a weight for each or else one for all.
    Columns(&'a [u32], &'a [f64]),
    Rows(&'a [Event]),
}

/// What the products with one matrix keep from one to the next.
#[derive(Default)]
pub struct Workspace {
    /// All rows of one product after another.
    pub results: Vec<f64>,
    room: Vec<f64>,
    is_backward: bool,
}

/// Where the compiler has put the functions of one program.
pub struct Location {
    pub path: PathBuf,
    /// The number of the program in its file.
    pub number: usize,
}

/// The loaded functions of one program's text.
struct Library {
    /// How many instances go through its loops together.
    width: usize,
    start: unsafe extern "C" fn(*const Frame, usize),
    step: unsafe extern "C" fn(*const Frame, usize, usize, *mut u32, usize) -> usize,
    late_step: unsafe extern "C" fn(*const Frame, usize, usize),
    receive: unsafe extern "C" fn(*const Frame, usize, *const RawEvents),
    /// Only the programs of cells that have matrices have this.
    multiply: Option<unsafe extern "C" fn(*const Product)>,
    /// The functions are valid while this lives.
    _loaded: libloading::Library,
}

impl Library {
    /// Loads the functions of a program, and checks that they agree with this module on the layout of structures.
    fn load(Location { path, number }: &Location) -> Result<Self, Error> {
        // SAFETY: nmlcc has compiled the file from `program.cpp.txt`, which declares the functions with these types
        // and runs nothing when it is loaded.
        let load = || unsafe {
            let loaded = libloading::Library::new(path)?;
            let width = loaded.get::<unsafe extern "C" fn() -> usize>("nmlcc_width")?();
            let layout = *loaded.get::<unsafe extern "C" fn(usize) -> usize>("nmlcc_layout")?;
            if (0..LAYOUT.len()).any(|index| layout(index) != LAYOUT[index]) {
                return Ok(None);
            }
            let numbered = |name| format!("nmlcc_{name}_{number}");
            let (start, step) = (*loaded.get(numbered("start"))?, *loaded.get(numbered("step"))?);
            let (late_step, receive) = (*loaded.get(numbered("late_step"))?, *loaded.get(numbered("receive"))?);
            let multiply = loaded.get(numbered("multiply")).ok().map(|function| *function);
            Ok(Some(Self { width, start, step, late_step, receive, multiply, _loaded: loaded }))
        };
        let library = load().map_err(|error: libloading::Error| {
            let reason = std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string);
            Error::Setup(format!("cannot load {}: {reason}", path.display()))
        })?;
        let reason = "its structures are not laid out as nmlcc's are. Look for a flag in CXX that changes them";
        library.ok_or_else(|| Error::Setup(format!("cannot load {}: {reason}", path.display())))
    }
}

/// A loaded library, with the shape of the program that it was compiled from. Only [`load`] makes one, so that a
/// [`Table`] has all the columns and uniforms that its library touches.
pub struct Executable {
    library: Arc<Library>,
    columns: usize,
    uniforms: Vec<f64>,
    cycles: Vec<Cycle>,
    messages: usize,
    matrices: Option<ColumnSize>,
    has_host: bool,
    has_senders: bool,
}

/// The executable of each program of a plan.
pub type Executables = IndexVec<ProgramId, Executable>;

impl Executable {
    /// Returns how many instances go through the program's loops together.
    pub fn width(&self) -> usize {
        self.library.width
    }
}

/// Prints some programs, has `compile` compile each distinct text, and loads the results. Programs with the same text
/// share a library.
pub fn load(
    programs: &IndexVec<ProgramId, Program>,
    compile: impl FnOnce(&IndexSet<String>) -> Result<Vec<Location>, Error>,
) -> Result<Executables, Error> {
    let mut texts = IndexSet::new();
    let choices = Vec::from_iter(programs.iter().map(|program| texts.insert_full(source::text(program)).0));
    let libraries =
        compile(&texts)?.iter().map(|location| Library::load(location).map(Arc::new)).collect::<Result<Vec<_>, _>>()?;
    let executable = |(program, text): (&Program, usize)| Executable {
        library: libraries[text].clone(),
        columns: program.columns.count(),
        uniforms: program.uniforms.values().copied().chain(Signals::of(program).values()).collect(),
        cycles: program.cycles.clone(),
        messages: program.messages,
        matrices: program.matrices,
        has_host: program.host.is_some(),
        has_senders: program.senders.is_some(),
    };
    Ok(programs.iter().zip(choices).map(executable).collect())
}

/// The cells that the instances of a table of attachments are on, or their senders.
pub struct Host<'a> {
    pub table: &'a Table,
    /// For each slot of the attachments, the slot of its cell or sender in `table`.
    pub slots: Vec<u32>,
}

/// The other tables that a call of a program touches.
#[derive(Default)]
pub struct Neighbours<'a> {
    pub cells: Option<&'a mut Table>,
    pub senders: Option<&'a Table>,
}

/// What a table keeps of a [`Host`].
#[derive(Default)]
struct Reference {
    slots: Vec<u32>,
    /// The length of the host's `values`, if there is a host.
    length: Option<usize>,
}

impl Reference {
    /// Checks that a host has a slot for each of `count` instances.
    fn to(host: Option<Host>, count: usize) -> Self {
        let Some(Host { table, slots }) = host else { return Self::default() };
        assert!(slots.len() == count && slots.iter().all(|&slot| (slot as usize) < table.slots));
        Self { slots, length: Some(table.values.len()) }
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
    /// Where the messages of a sender start among the uniforms.
    first_message: usize,
    matrices: Option<ColumnSize>,
    cells: Reference,
    senders: Reference,
}

impl Table {
    /// Makes a table of zeros for a program. `slots` must be whole vectors. Only attachments have `cells`, and only
    /// pairs that read them have `senders`.
    pub fn new(executable: &Executable, slots: usize, cells: Option<Host>, senders: Option<Host>) -> Self {
        assert!(slots.is_multiple_of(executable.width()));
        assert!(cells.is_some() == executable.has_host && senders.is_some() == executable.has_senders);
        // With an odd number of lines, columns do not compete for the same places in the cache.
        let stride = LINE * (slots.div_ceil(LINE) | 1);
        let values = vec![0.0; stride * executable.columns + LINE];
        let offset = values.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Self {
            library: executable.library.clone(),
            values,
            offset,
            stride,
            slots,
            uniforms: [executable.uniforms.clone(), vec![0.0; executable.messages]].concat(),
            first_message: executable.uniforms.len(),
            matrices: executable.matrices,
            cycles: executable.cycles.clone(),
            cells: Reference::to(cells, slots),
            senders: Reference::to(senders, slots),
        }
    }

    /// Gives the uniforms that have a cycle their values for a step.
    #[inline]
    pub fn turn_to(&mut self, step: u64) {
        for Cycle { uniform, values } in &self.cycles {
            self.uniforms[*uniform] = values[step as usize % values.len()];
        }
    }

    /// Sets one of the values that the next handlers read of the sender of their events.
    #[inline]
    pub fn set_message(&mut self, index: usize, value: f64) {
        self.uniforms[self.first_message + index] = value;
    }

    /// Multiplies a matrix by some vectors, with the code of this table's cells. Each is as long as a column of a table.
    pub fn multiply(&self, matrix: &Matrix, vectors: &[&[f64]], workspace: &mut Workspace) {
        let (Some(multiply), Some(length)) = (self.library.multiply, vectors.first().map(|first| first.len())) else {
            return;
        };
        assert!(self.matrices == Some(matrix.column_size()) && matrix.width() <= length);
        assert!(length.is_multiple_of(self.width()) && vectors.iter().all(|vector| vector.len() == length));
        let Workspace { results, room, is_backward } = workspace;
        results.resize(matrix.height() * vectors.len(), 0.0);
        // A single vector is never copied.
        let copies = if vectors.len() > 1 { vectors.len().next_multiple_of(LINE) } else { 0 };
        room.resize(room.len().max(LINE + length * copies), 0.0);
        let offset = room.as_ptr().addr().wrapping_neg() / size_of::<f64>() % LINE;
        let pointers = Vec::from_iter(vectors.iter().map(|vector| vector.as_ptr()));
        *is_backward = !*is_backward;
        let product = Product {
            panels: matrix.panels().as_ptr(),
            dense_panels: matrix.dense_panels(),
            all_panels: matrix.panels().len(),
            weights: matrix.weights().as_ptr(),
            columns: matrix.columns().as_ptr(),
            vectors: pointers.as_ptr(),
            count: vectors.len(),
            length,
            results: results.as_mut_ptr(),
            room: room[offset..].as_mut_ptr(),
            is_backward: usize::from(*is_backward),
        };
        // SAFETY: a matrix has the weights and columns that its panels call for, and no column beyond its width. The
        // room starts at the border of a line, and has a whole vector for each lane.
        unsafe { multiply(&product) }
    }

    pub fn width(&self) -> usize {
        self.library.width
    }

    pub fn column(&self, column: ColumnId) -> &[f64] {
        &self.values[self.offset + column.index() * self.stride..][..self.slots]
    }

    /// Returns the place of a slot of a column among all numbers of the table, which [`Self::at`] takes.
    pub fn place_of(&self, column: ColumnId, slot: usize) -> usize {
        self.offset + column.index() * self.stride + slot
    }

    #[inline]
    pub fn at(&self, place: usize) -> f64 {
        self.values[place]
    }

    pub fn column_mut(&mut self, column: ColumnId) -> &mut [f64] {
        &mut self.values[self.offset + column.index() * self.stride..][..self.slots]
    }

    /// Returns all the table's numbers, in an order that only [`Self::put_back`] need know.
    pub fn contents(&self) -> Vec<f64> {
        self.values.clone()
    }

    /// Overwrites all the table's numbers with what [`Self::contents`] has returned.
    pub fn put_back(&mut self, contents: &[f64]) {
        self.values.copy_from_slice(contents);
    }

    /// Describes the table and its neighbours for one call of its program.
    #[inline]
    fn frame(&mut self, Neighbours { cells, senders }: Neighbours, times: Times) -> Frame {
        assert!(self.cells.length == cells.as_ref().map(|host| host.values.len()));
        assert!(self.senders.length == senders.map(|host| host.values.len()));
        let (cells, stride_of_cells) =
            cells.map_or((std::ptr::null_mut(), 0), |host| (host.values[host.offset..].as_mut_ptr(), host.stride));
        let (senders, stride_of_senders) =
            senders.map_or((std::ptr::null(), 0), |host| (host.values[host.offset..].as_ptr(), host.stride));
        Frame {
            values: self.values[self.offset..].as_mut_ptr(),
            stride: self.stride,
            uniforms: self.uniforms.as_ptr(),
            cells,
            stride_of_cells,
            cell_of: self.cells.slots.as_ptr(),
            senders,
            stride_of_senders,
            sender_of: self.senders.slots.as_ptr(),
            times,
        }
    }

    /// Gives all instances their first values.
    pub fn start(&mut self, neighbours: Neighbours) {
        let frame = self.frame(neighbours, Times::default());
        // SAFETY: the slots are whole vectors, and `new` has checked the cells and the senders.
        unsafe { (self.library.start)(&frame, self.slots) }
    }

    /// Takes one step for some vectors of instances. It notes the first slot of each vector that sends an event, and
    /// stops early when `fired` is full. Returns how many it has noted.
    pub fn step(&mut self, neighbours: Neighbours, slots: Range<usize>, times: Times, fired: &mut [u32]) -> usize {
        assert!(slots.start & (self.library.width - 1) == 0 && slots.end <= self.slots && !fired.is_empty());
        let frame = self.frame(neighbours, times);
        // SAFETY: each vector starts at a multiple of the width below `self.slots`, and so ends within the table.
        unsafe { (self.library.step)(&frame, slots.start, slots.end, fired.as_mut_ptr(), fired.len()) }
    }

    /// Runs on some vectors of attachments what must follow the step of their cells.
    pub fn late_step(&mut self, neighbours: Neighbours, slots: Range<usize>, times: Times) {
        assert!(slots.start & (self.library.width - 1) == 0 && slots.end <= self.slots);
        let frame = self.frame(neighbours, times);
        // SAFETY: as in `step`.
        unsafe { (self.library.late_step)(&frame, slots.start, slots.end) }
    }

    /// Runs a handler for each of some events, in their order.
    pub fn receive(&mut self, neighbours: Neighbours, handler: HandlerId, events: Events, times: Times) {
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
                targets: rows.as_ptr().wrapping_byte_add(offset_of!(Event, target)).cast(),
                stride_of_targets: size_of::<Event>(),
                weights: rows.as_ptr().wrapping_byte_add(offset_of!(Event, weight)).cast(),
                stride_of_weights: size_of::<Event>(),
                count: rows.len(),
                last_slot,
            },
        };
        let frame = self.frame(neighbours, times);
        // SAFETY: `raw` describes slices that outlive the call, and the program keeps each target within the table.
        unsafe { (self.library.receive)(&frame, handler.index(), &raw) }
    }
}
