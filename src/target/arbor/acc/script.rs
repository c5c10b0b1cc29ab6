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

/// Where a script lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    Folder,
    /// There it has NMODL beside it, which it builds.
    Bundle,
}

#[derive(Template)]
#[template(path = "arbor/acc/script.py.txt", escape = "none")]
struct Script<'a> {
    cell: &'a str,
    ions: String,
    /// Empty if no input receives any.
    events: String,
    celsius: String,
    duration: String,
    step: String,
    builds: bool,
}

pub fn file(cell: &str, ions: &[&IonSpecies], alone: &Simulation, home: Home) -> File<'static> {
    let ion = |IonSpecies { name, valence, inner, outer }: &&IonSpecies| {
        format!("\"{name}\": ({valence}, {}, {})", shortest(*inner), shortest(*outer))
    };
    let events = alone.network.inputs.iter().enumerate().filter_map(|(number, input)| {
        let times = Vec::from_iter(alone.network.devices[input.device].events.iter().map(|time| shortest(*time)));
        let (label, weight) = (input_label(number), shortest(input.weight));
        (!times.is_empty()).then(|| format!("(\"{label}\", {weight}, [{}])", times.join(", ")))
    });
    let script = Script {
        cell,
        ions: Vec::from_iter(ions.iter().map(ion)).join(", "),
        events: Vec::from_iter(events).join(", "),
        celsius: shortest(alone.network.celsius),
        duration: shortest(alone.duration),
        step: shortest(alone.step),
        builds: home == Home::Bundle,
    };
    let suffix = if TAKEN.split_whitespace().any(|taken| taken == cell) { "_cell" } else { "" };
    File::new(format!("{cell}{suffix}.py"), render(&script))
}
