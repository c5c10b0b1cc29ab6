//! Compiles the programs, and keeps each result under a digest of everything that went into it.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use indexmap::IndexSet;
use rayon::prelude::*;
use signal_hook::consts::{SIGHUP, SIGINT, SIGKILL, SIGTERM};

use super::flags::Flags;
use super::library::Location;
use crate::run::{Error, Interrupt, cache_folder, cannot, digest, executable, unwritable_cache};
use crate::target::direct::source::{self, HEADERS};

const NO_COMPILER: &str = "there is no C++ compiler, which the mechanisms need. Install GCC or Clang (Debian and \
    Ubuntu: apt install g++; Fedora: dnf install gcc-c++; macOS: xcode-select --install), or set CXX to one";

/// Starting the compiler and the linker costs as much as so many lines.
const LINES_FOR_A_FILE: usize = 100;

/// Compiles the texts of some programs, unless the cache has them, and returns where each one's functions are.
pub fn libraries(texts: &IndexSet<String>) -> Result<Vec<Location>, Error> {
    if texts.is_empty() {
        return Ok(Vec::new());
    }
    let compiler = Compiler::find(Flags::of(texts))?;
    let cache = cache_folder()?.join("kernels");
    let SharedOut { files, places } = share_out(texts.iter().map(String::as_str), crate::run::cores());
    let paths: Vec<_> = files.iter().map(|file| cache.join(compiler.library_name(file))).collect();
    let missing: Vec<_> = files.iter().zip(&paths).filter(|(_, path)| !is_whole(path)).collect();
    if !missing.is_empty() {
        let pool = super::threads::pool(missing.len().min(crate::run::cores()))?;
        pool.install(|| missing.par_iter().try_for_each(|(file, path)| compiler.build(file, path, &cache)))?;
    }
    Ok(places.into_iter().map(|Place { file, number }| Location { path: paths[file].clone(), number }).collect())
}

/// The texts of some programs, put into files that can be compiled side by side.
struct SharedOut<'a> {
    /// The programs of each file.
    files: Vec<Vec<&'a str>>,
    /// Where each program has gone.
    places: Vec<Place>,
}

/// A program's file, and its number among the programs of that.
struct Place {
    file: usize,
    number: usize,
}

/// Puts programs into at most one file for each core. Each goes to the shortest file, once the first ones are worth
/// starting the compiler for.
fn share_out<'a>(texts: impl Iterator<Item = &'a str>, cores: usize) -> SharedOut<'a> {
    let mut files = vec![Vec::new(); cores];
    let mut lengths = vec![0; cores];
    let mut places = Vec::new();
    for text in texts {
        let cost = |file: usize| lengths[file].max(LINES_FOR_A_FILE);
        let file = (1..cores).fold(0, |best, file| if cost(file) < cost(best) { file } else { best });
        places.push(Place { file, number: files[file].len() });
        lengths[file] += text.lines().count();
        files[file].push(text);
    }
    files.retain(|file| !file.is_empty());
    SharedOut { files, places }
}

/// How a compiler has ended, if nothing stopped it from outside.
enum Verdict {
    Compiled,
    /// It has failed, and has printed this.
    Refused(String),
}

/// The C++ compiler, with the flags for one model.
struct Compiler {
    program: PathBuf,
    /// The words of `CXX` after the first.
    arguments: Vec<String>,
    flags: Flags,
    /// A digest of all that bears on a library, but for its source.
    identity: String,
}

impl Compiler {
    /// Takes the compiler that `CXX` names, or else the first of the usual ones that is installed. It fails if `CXX`
    /// has an open quote, or if the compiler is not found.
    fn find(flags: Flags) -> Result<Self, Error> {
        let chosen = std::env::var("CXX").unwrap_or_default();
        let words = shlex::split(&chosen).ok_or_else(|| Error::Setup(format!("CXX has an open quote: {chosen}")))?;
        let program = match words.first() {
            Some(name) => executable(name).ok_or(format!("CXX is {name}, which does not exist, so {NO_COMPILER}")),
            None => ["c++", "g++", "clang++"].into_iter().find_map(executable).ok_or(NO_COMPILER.into()),
        };
        let program = program.map_err(Error::Setup)?;
        let arguments = Vec::from_iter(words.into_iter().skip(1));
        let status = fs::metadata(&program).map_err(cannot("read", &program))?;
        let version = format!("{:?} {} {:?} {arguments:?}", program.canonicalize(), status.len(), status.modified());
        let headers = HEADERS.map(|(_, text)| text);
        let identity = digest(flags.all().chain(headers).chain([version.as_str(), &processor()]));
        Ok(Self { program, arguments, flags, identity })
    }

    fn library_name(&self, programs: &[&str]) -> String {
        format!("direct-{}.so", digest([self.identity.as_str()].iter().chain(programs)))
    }

    /// Compiles some programs into one library in the cache. Another run may be doing the same, so files appear only
    /// when whole. It fails if the cache cannot be written, or if they do not compile.
    fn build(&self, programs: &[&str], library: &Path, cache: &Path) -> Result<(), Error> {
        let unwritable = |error| unwritable_cache(cache, error);
        fs::create_dir_all(cache).map_err(unwritable)?;
        // Where locks do not work, the library is only built twice.
        let lock = library.with_extension("lock");
        let _turn = fs::File::create(&lock).inspect(|file| drop(file.lock()));
        if is_whole(library) {
            return Ok(());
        }
        let scratch = tempfile::Builder::new().prefix("building-").tempdir_in(cache).map_err(unwritable)?;
        let within = |name: &str| scratch.path().join(name);
        for (name, content) in HEADERS.into_iter().chain([("program.cpp", source::file(programs).as_str())]) {
            fs::write(within(name), content).map_err(unwritable)?;
        }
        self.compile_with_best_flags(scratch.path())?;
        let keep = || {
            fs::write(within("sum"), digest([fs::read(within("program.so"))?]))?;
            fs::rename(within("program.so"), library)?;
            fs::rename(within("sum"), library.with_extension("sum"))
        };
        keep().map_err(unwritable)?;
        _ = fs::remove_file(lock);
        Ok(())
    }

    /// Compiles `program.cpp` in a folder with the first choice of flags that the compiler takes. It fails if there is
    /// none, or if Ctrl-C has come and the first choice was refused.
    ///
    /// The result stays in the cache for good, so neither Ctrl-C nor a passing fault may bring in weaker flags.
    fn compile_with_best_flags(&self, folder: &Path) -> Result<(), Error> {
        let mut last_complaint = String::new();
        for (place, flags) in self.flags.choices.iter().enumerate() {
            let mut verdict = self.compile(folder, flags)?;
            // What it complains of, such as a lack of memory, may have passed.
            if matches!(&verdict, Verdict::Refused(complaint) if !complaint.is_empty()) {
                verdict = self.compile(folder, flags)?;
            }
            // The news of Ctrl-C may come only after the failure that it has caused.
            if place > 0 && Interrupt::has_come() {
                return Err(Error::Interrupted);
            }
            match verdict {
                Verdict::Compiled => return Ok(()),
                Verdict::Refused(complaint) => last_complaint = complaint,
            }
        }
        let first_lines = Vec::from_iter(last_complaint.lines().take(40)).join("\n");
        Err(Error::Setup(format!("cannot compile a kernel:\n{first_lines}")))
    }

    /// Runs the compiler once on `program.cpp` in a folder. It is an error if something stops it from outside.
    fn compile(&self, folder: &Path, flags: &[&str]) -> Result<Verdict, Error> {
        let mut command = Command::new(&self.program);
        // `CXX` may be `ccache g++`, and the flags in it override ours.
        let first_flag = self.arguments.iter().take_while(|word| !word.starts_with('-')).count();
        let (wrapped, users_flags) = self.arguments.split_at(first_flag);
        command.args(wrapped).args(flags).args(users_flags).args(["program.cpp", "-o", "program.so"]);
        // A full temporary folder is then no reason to fail, and the compiler leaves nothing there.
        command.args(&self.flags.linking).current_dir(folder).env("TMPDIR", folder).stdin(Stdio::null());
        let Output { status, stdout, stderr } = command.output().map_err(cannot("start", &self.program))?;
        // A shell reports a signal as 128 more than its number.
        match status.signal().or(status.code().map(|code| code - 128)) {
            _ if status.success() => Ok(Verdict::Compiled),
            Some(SIGINT | SIGTERM | SIGHUP) => Err(Error::Interrupted),
            Some(SIGKILL) => Err(Error::Setup("the C++ compiler was killed, perhaps for lack of memory".into())),
            _ if Interrupt::has_come() => Err(Error::Interrupted),
            _ => Ok(Verdict::Refused(String::from_utf8_lossy(&[stdout, stderr].concat()).into_owned())),
        }
    }
}

/// Returns the processor's features, or else its architecture, since the machines of a cluster share one cache.
fn processor() -> String {
    let about = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let features = about.lines().find(|line| line.starts_with("flags") || line.starts_with("Features"));
    features.unwrap_or(std::env::consts::ARCH).into()
}

/// Says whether a library is there and has the digest in its `.sum`. Loading a damaged one would crash the process.
fn is_whole(library: &Path) -> bool {
    let Ok(sum) = fs::read_to_string(library.with_extension("sum")) else { return false };
    fs::read(library).is_ok_and(|content| sum == digest([content]))
}
