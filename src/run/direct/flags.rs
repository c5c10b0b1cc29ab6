//! The C++ compiler's flags. Compiling is most of a small model's run, so it does only the work that pays.

use indexmap::IndexSet;

use crate::target::direct::source;

const FOR_ALL: &[&str] = &[
    "-std=c++17",
    "-O2",
    "-shared",
    "-fPIC",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-exceptions",
    "-fno-tree-vectorize",
    "-w",
    "-pipe",
];
/// Programs need little but `libm`, and looking through the other libraries takes longer than the rest of linking.
pub const LINKING: &[&str] = if cfg!(target_os = "linux") { &["-nostdlib", "-Wl,--no-as-needed", "-lm"] } else { &[] };
const FOR_THIS_PROCESSOR: &str = if cfg!(target_arch = "x86_64") { "-march=native" } else { "-mcpu=native" };

/// GCC's search for three or four instructions to combine grows with the square of a loop's length.
const FOR_GCC: &[&str] = &["--param=max-combine-insns=2", "-fno-use-linker-plugin"];
/// Only the gathering of events gains from the rest of `-O2`. The second flag fuses multiplications and additions.
const WITHOUT_GATHERING: &[&str] = &["-O1", "-fexpensive-optimizations", "-fschedule-insns2"];
/// These passes are slow on a long program, and gain nothing there.
const FOR_LONG_PROGRAMS: &[&str] = &["-fno-ivopts", "-fno-dse", "-fira-region=one"];
const LINES_OF_A_LONG_PROGRAM: usize = 300;

/// All files of a model have the same, so that its rounding does not depend on how many cores compiled it.
pub struct Flags {
    /// The best come first. Not every compiler knows those, and all know the last.
    pub choices: [Vec<&'static str>; 3],
}

impl Flags {
    pub fn of(programs: &IndexSet<String>) -> Self {
        let native = [FOR_ALL, &[FOR_THIS_PROCESSOR]].concat();
        let mut tuned = [&native, FOR_GCC].concat();
        if !programs.iter().any(|text| source::gathers_events(text)) {
            tuned.extend(WITHOUT_GATHERING);
        }
        if programs.iter().any(|text| text.lines().count() > LINES_OF_A_LONG_PROGRAM) {
            tuned.extend(FOR_LONG_PROGRAMS);
        }
        Self { choices: [tuned, native, FOR_ALL.to_vec()] }
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.choices.iter().flatten().chain(LINKING).copied()
    }
}
