//! Compiles the programs, and keeps each result under a digest of everything that went into it.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use indexmap::IndexSet;
use rayon::prelude::*;
use signal_hook::consts::{SIGHUP, SIGINT, SIGKILL, SIGTERM};

use super::flags::{Flags, LINKING};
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
    let (compiler, cache) = (Compiler::find(Flags::of(texts))?, cache_folder()?.join("kernels"));
    let (files, places) = share_out(texts.iter().map(String::as_str), crate::run::cores());
    let paths: Vec<_> = files.iter().map(|own| cache.join(compiler.library_name(own))).collect();
    let missing: Vec<_> = files.iter().zip(&paths).filter(|(_, path)| !is_whole(path)).collect();
    if !missing.is_empty() {
        let pool = super::threads::pool(missing.len().min(crate::run::cores()))?;
        pool.install(|| missing.par_iter().try_for_each(|(own, path)| compiler.build(own, path, &cache)))?;
    }
    Ok(places.into_iter().map(|(file, number)| Location { path: paths[file].clone(), number }).collect())
}

/// Puts programs into at most one file for each core. Returns those, and for each program its file and its number there.
fn share_out<'a>(texts: impl Iterator<Item = &'a str>, cores: usize) -> (Vec<Vec<&'a str>>, Vec<(usize, usize)>) {
    let (mut files, mut lengths) = (vec![Vec::new(); cores], vec![0; cores]);
    let place = |text: &'a str| {
        let least = |&file: &usize| lengths[file].max(LINES_FOR_A_FILE);
        let file = (0..cores).min_by_key(least).unwrap_or(0);
        lengths[file] += text.lines().count();
        files[file].push(text);
        (file, files[file].len() - 1)
    };
    let places = texts.map(place).collect();
    files.retain(|own| !own.is_empty());
    (files, places)
}

struct Compiler {
    program: PathBuf,
    arguments: Vec<String>,
    flags: Flags,
    /// A digest of all that bears on a library, but for its source.
    identity: String,
}

impl Compiler {
    fn find(flags: Flags) -> Result<Self, Error> {
        let chosen = std::env::var("CXX").unwrap_or_default();
        let words = shlex::split(&chosen).ok_or_else(|| Error::Setup(format!("CXX has an open quote: {chosen}")))?;
        let program = match words.first() {
            Some(name) => executable(name).ok_or(format!("CXX is {name}, which does not exist, so {NO_COMPILER}")),
            None => ["c++", "g++", "clang++"].into_iter().find_map(executable).ok_or(NO_COMPILER.into()),
        };
        let (program, arguments) = (program.map_err(Error::Setup)?, Vec::from_iter(words.into_iter().skip(1)));
        let status = fs::metadata(&program).map_err(cannot("read", &program))?;
        let version = format!("{:?} {} {:?} {arguments:?}", program.canonicalize(), status.len(), status.modified());
        let headers = HEADERS.map(|(_, text)| text);
        let identity = digest(flags.all().chain(headers).chain([version.as_str(), &processor()]));
        Ok(Self { program, arguments, flags, identity })
    }

    fn library_name(&self, programs: &[&str]) -> String {
        format!("direct-{}.so", digest([self.identity.as_str()].iter().chain(programs)))
    }

    /// Another run may be doing the same, so files appear only when whole.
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
        keep().map_err(unwritable).inspect(|()| drop(fs::remove_file(lock)))
    }

    /// The result stays in the cache for good, so neither Ctrl-C nor a passing fault may bring in weaker flags.
    fn compile_with_best_flags(&self, folder: &Path) -> Result<(), Error> {
        let mut said = String::new();
        for (place, flags) in self.flags.choices.iter().enumerate() {
            let mut outcome = self.compile(folder, flags)?;
            // What it complains of, such as a lack of memory, may have passed.
            if outcome.as_ref().is_err_and(|complaint| !complaint.is_empty()) {
                outcome = self.compile(folder, flags)?;
            }
            // The news of Ctrl-C may come only after the failure that it has caused.
            if place > 0 && Interrupt::has_come() {
                return Err(Error::Interrupted);
            }
            match outcome {
                Ok(()) => return Ok(()),
                Err(complaint) => said = complaint,
            }
        }
        Err(Error::Setup(format!("cannot compile a kernel:\n{}", Vec::from_iter(said.lines().take(40)).join("\n"))))
    }

    /// The inner error is what the compiler has said, if it has ended by itself.
    fn compile(&self, folder: &Path, flags: &[&str]) -> Result<Result<(), String>, Error> {
        let mut command = Command::new(&self.program);
        // `CXX` may be `ccache g++`, and the flags in it override ours.
        let first_flag = self.arguments.iter().take_while(|word| !word.starts_with('-')).count();
        let (wrapped, own_flags) = self.arguments.split_at(first_flag);
        command.args(wrapped).args(flags).args(own_flags).args(["program.cpp", "-o", "program.so"]);
        // A full temporary folder is then no reason to fail, and the compiler leaves nothing there.
        command.args(LINKING).current_dir(folder).env("TMPDIR", folder).stdin(Stdio::null());
        let Output { status, stdout, stderr } = command.output().map_err(cannot("start", &self.program))?;
        // A shell reports a signal as 128 more than its number.
        match status.signal().or(status.code().map(|code| code - 128)) {
            _ if status.success() => Ok(Ok(())),
            Some(SIGINT | SIGTERM | SIGHUP) => Err(Error::Interrupted),
            Some(SIGKILL) => Err(Error::Setup("the C++ compiler was killed, perhaps for lack of memory".into())),
            _ if Interrupt::has_come() => Err(Error::Interrupted),
            _ => Ok(Err(String::from_utf8_lossy(&[stdout, stderr].concat()).into_owned())),
        }
    }
}

/// Machines of a cluster share one cache.
fn processor() -> String {
    let about = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let features = about.lines().find(|line| line.starts_with("flags") || line.starts_with("Features"));
    features.unwrap_or(std::env::consts::ARCH).into()
}

/// Loading a damaged library would crash the process.
fn is_whole(library: &Path) -> bool {
    let (sum, content) = (fs::read_to_string(library.with_extension("sum")), fs::read(library));
    sum.is_ok_and(|sum| content.is_ok_and(|content| sum == digest([content])))
}
