//! The plain Arbor script that goes with a whole cell.

use askama::Template;

use super::decor::input_label;
use crate::codegen::{File, render};
use crate::model::{IonSpecies, Simulation};
use crate::units::shortest;

/// Python's keywords, and the modules that a script of the same name would hide from every script in its folder.
const TAKEN: &str = "\
    abc arbor argparse array ast asyncio atexit base64 bdb binascii bisect builtins bz2 calendar cmake cmath cmd \
    code codecs codeop collections colorsys compileall concurrent configparser contextlib contextvars copy copyreg \
    cProfile csv ctypes curses dataclasses datetime dbm decimal difflib dis distutils doctest email encodings \
    ensurepip enum errno faulthandler fcntl filecmp fileinput fnmatch fractions ftplib functools gc genericpath \
    getopt getpass gettext glob graphlib grp gzip hashlib heapq hmac html http imaplib imp importlib inspect io \
    ipaddress itertools json keyword linecache locale logging lzma mailbox marshal math matplotlib mimetypes mmap \
    modulefinder multiprocessing netrc nmlcc nmlcc_driver nt ntpath nturl2path numbers numpy opcode operator \
    optparse os pathlib pdb pickle pickletools PIL pkgutil platform plistlib poplib posix posixpath pprint profile \
    pstats pty pwd py_compile pyclbr pydoc pydoc_data pyexpat queue quopri random re readline reprlib resource \
    rlcompleter runpy sched scipy secrets select selectors shelve shlex shutil signal site smtplib socket \
    socketserver sqlite3 sre_compile sre_constants sre_parse ssl stat statistics string stringprep struct subprocess \
    symtable sys sysconfig syslog tabnanny tarfile tempfile termios textwrap this threading time timeit tkinter \
    token tokenize tomllib trace traceback tracemalloc tty turtle types typing unicodedata unittest urllib uuid venv \
    warnings wave weakref webbrowser wsgiref xml xmlrpc zipapp zipfile zipimport zlib zoneinfo False None True and \
    as assert async await break class continue def del elif else except finally for from global if import in is \
    lambda nonlocal not or pass raise return try while with yield";

/// Says where a script lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// It is in a folder of ACC files, and must be given a catalogue.
    Folder,
    /// It is in a bundle, and builds the NMODL beside it if it is given no catalogue.
    Bundle,
}

/// The script of one cell. Its fields of text are Python.
#[derive(Template)]
#[template(path = "arbor/acc/script.py.txt", escape = "none")]
struct Script<'a> {
    cell: &'a str,
    ions: String,
    /// The label, weight and times of each input that receives events. It is empty if none does.
    events: String,
    celsius: String,
    duration: String,
    step: String,
    /// Whether the script can build its catalogue.
    builds: bool,
}

/// Returns the script for the cell of this name, with the settings and events of the simulation of that cell `alone`.
/// Its name is the cell's, with `_cell` added if that is [`TAKEN`].
pub fn file(cell: &str, ions: &[&IonSpecies], alone: &Simulation, home: Home) -> File<'static> {
    let ion = |IonSpecies { name, valence, inner, outer }: &&IonSpecies| {
        format!("\"{name}\": ({valence}, {}, {})", shortest(*inner), shortest(*outer))
    };
    let mut events = Vec::new();
    for (number, input) in alone.network.inputs.iter().enumerate() {
        let times = Vec::from_iter(alone.network.devices[input.device].events.iter().map(|time| shortest(*time)));
        if !times.is_empty() {
            events.push(format!("(\"{}\", {}, [{}])", input_label(number), shortest(input.weight), times.join(", ")));
        }
    }
    let script = Script {
        cell,
        ions: Vec::from_iter(ions.iter().map(ion)).join(", "),
        events: events.join(", "),
        celsius: shortest(alone.network.celsius),
        duration: shortest(alone.duration),
        step: shortest(alone.step),
        builds: home == Home::Bundle,
    };
    let suffix = if TAKEN.split_whitespace().any(|taken| taken == cell) { "_cell" } else { "" };
    File::new(format!("{cell}{suffix}.py"), render(&script))
}
