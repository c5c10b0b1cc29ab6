//! The C++ compiler's flags. Compiling is most of a small model's run, so it does only the work that pays.

use indexmap::IndexSet;

use crate::target::direct::source;

/// The flags that the driver compiles Arbor's kernels with too. Each line has a purpose, a colon and the flags for that.
const SHARED: &str = include_str!("../../../python/nmlcc/driver/flags.txt");
/// Every compiler gets these. The programs are written with vectors already.
const FOR_PROGRAMS: &[&str] = &["-fno-tree-vectorize", "-pipe"];

/// GCC's search for three or four instructions to combine grows with the square of a loop's length.
const FOR_GCC: &[&str] = &["--param=max-combine-insns=2", "-fno-use-linker-plugin"];
/// Only the gathering of events gains from the rest of `-O2`. The second flag fuses multiplications and additions.
const WITHOUT_GATHERING: &[&str] = &["-O1", "-fexpensive-optimizations", "-fschedule-insns2"];
/// These passes are slow on a long program, and gain nothing there.
const FOR_LONG_PROGRAMS: &[&str] = &["-fno-ivopts", "-fno-dse", "-fira-region=one"];
const LINES_OF_A_LONG_PROGRAM: usize = 300;

/// The flags for all files of a model. They are the same, so that its rounding does not depend on how many cores
/// compiled it.
pub struct Flags {
    /// Sets of flags to try, with the best first. Not every compiler knows those, and all know the last.
    pub choices: [Vec<&'static str>; 3],
    /// The flags that come after the files.
    pub linking: Vec<&'static str>,
}

impl Flags {
    /// Chooses the flags that suit the texts of some programs.
    pub fn of(programs: &IndexSet<String>) -> Self {
        let portable = [&shared("compiling"), FOR_PROGRAMS].concat();
        let processor =
            if cfg!(target_arch = "x86_64") { "for this x86-64 processor" } else { "for this other processor" };
        let native = [portable.clone(), shared(processor)].concat();
        let mut tuned = [&native, FOR_GCC].concat();
        if !programs.iter().any(|text| source::gathers_events(text)) {
            tuned.extend(WITHOUT_GATHERING);
        }
        if programs.iter().any(|text| text.lines().count() > LINES_OF_A_LONG_PROGRAM) {
            tuned.extend(FOR_LONG_PROGRAMS);
        }
        let linking = if cfg!(target_os = "linux") { shared("linking on Linux") } else { Vec::new() };
        Self { choices: [tuned, native, portable], linking }
    }

    /// Returns every flag that a compiler may get.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.choices.iter().flatten().chain(&self.linking).copied()
    }
}

/// Returns the flags that [`SHARED`] has for a purpose.
fn shared(purpose: &str) -> Vec<&'static str> {
    let lines = SHARED.lines().filter_map(|line| line.strip_prefix(purpose)?.strip_prefix(':'));
    lines.flat_map(str::split_whitespace).collect()
}
