//! The result of a characterisation, and its files.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io::{self, BufWriter, Cursor, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use npyz::{WriteOptions, WriterBuilder};
use serde_json::{Map, Value};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::findings::Findings;
use crate::api::diagnostic::Diagnostic;
use crate::api::error::Error;
use crate::api::observer::Observer;
use crate::api::options::PictureFormat;
use crate::api::results::Written;
use crate::api::watch::Watch;
use crate::codegen::File;
use crate::run::{self, ledger};
use crate::source::Sources;

const SUMMARY: &str = "summary.json";
const FIGURE: &str = "figure";
const VERSION: u32 = 1;
const ARCHIVE: &str = "traces.npz";
/// The archive's comment, which changes whenever its arrays change their meaning.
const ARCHIVE_FORMAT: &str = "nmlcc characterisation, format 1";

/// What the standard experiments have found about some cells or channels.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Characterisation {
    /// There is one for each cell or channel, and for each comparison of it.
    pub subjects: Vec<Findings>,
    pub warnings: Vec<Diagnostic>,
    /// The file of the first subject.
    pub(super) source: PathBuf,
}

/// How to write a [`Characterisation`].
#[derive(Clone)]
pub struct ReportOptions {
    /// The format of the figure. With none, there is no figure.
    pub figure: Option<PictureFormat>,
    /// A Python that has matplotlib. With none, it is the one in `NMLCC_PYTHON`, or one that nmlcc finds or sets up.
    pub python: Option<OsString>,
    /// It is told of each file and each warning.
    pub observer: Option<Arc<dyn Observer>>,
}

impl Default for ReportOptions {
    fn default() -> Self {
        Self { figure: Some(PictureFormat::Png), python: None, observer: None }
    }
}

impl Characterisation {
    /// Adds the subjects of another characterisation, so that one figure shows them all.
    pub fn join(&mut self, other: Self) {
        if self.subjects.is_empty() {
            self.source = other.source;
        }
        self.warnings.extend(other.warnings);
        let mut names: HashSet<_> = self.subjects.iter().map(|subject| subject.name().to_owned()).collect();
        for mut subject in other.subjects {
            let file = Path::new(subject.text("file").unwrap_or_default()).file_name().unwrap_or_default();
            let with_file = format!("{} ({})", subject.name(), file.display());
            let numbered = (2..).map(|number| format!("{} ({number})", subject.name()));
            let is_same_file = |earlier: &Findings| Path::new(earlier.text("file").unwrap_or_default()).ends_with(file);
            let with_file = Some(with_file).filter(|_| !self.subjects.iter().any(is_same_file));
            let mut candidates = [subject.name().to_owned()].into_iter().chain(with_file).chain(numbered);
            let name = candidates.find(|name| names.insert(name.clone()));
            subject.put("name", name);
            self.subjects.push(subject);
        }
    }

    /// Returns the text of `summary.json`. One subject is its top level, and several are its list `subjects`.
    pub fn summary(&self) -> String {
        let mut summary = Map::from_iter([("version".into(), VERSION.into())]);
        match self.subjects.as_slice() {
            [only] => summary.extend(only.to_entry()),
            several => drop(summary.insert("subjects".into(), several.iter().map(Findings::to_entry).collect())),
        }
        format!("{:#}\n", Value::Object(summary))
    }

    /// Writes the summary, the traces and the figure. A file in the folder that was edited, or comes from another model,
    /// is moved aside. A figure that cannot be drawn is only a warning.
    pub fn write(&self, folder: impl AsRef<Path>, options: &ReportOptions) -> Result<Written, Error> {
        let (folder, watch) = (folder.as_ref(), Watch::new(options.observer.clone()));
        let write = |files: &[File]| {
            let sources = &Sources::default();
            let conversion = ledger::Conversion { sources, main: &self.source, cells: Default::default() };
            let paths = ledger::write(folder, files, &conversion, &|message| watch.warn(message))?;
            paths.iter().for_each(|path| watch.observer.wrote(path));
            Ok::<_, Error>(paths)
        };
        let archive = File::streamed(ARCHIVE, |out| out.write_all(&self.archive()?));
        let results = [File::new(SUMMARY, self.summary()), archive];
        let mut files = write(&results)?;
        if let Some(format) = options.figure.map(PictureFormat::extension) {
            match run::draw_figure(&results, format, &watch.python(options.python.as_ref())) {
                Ok(picture) => files.extend(write(&[File::new(format!("{FIGURE}.{format}"), picture)])?),
                Err(error) => watch.warn(format!("there is no new figure: {error}")),
            }
        }
        Ok(Written { files, warnings: watch.take_warnings(), ..Written::default() })
    }

    /// Returns a NumPy archive with the arrays of all subjects, each below its subject's name.
    fn archive(&self) -> io::Result<Vec<u8>> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        zip.set_comment(ARCHIVE_FORMAT)?;
        for subject in &self.subjects {
            for (name, array) in &subject.arrays {
                zip.start_file(format!("{}/{name}.npy", subject.name()), SimpleFileOptions::default())?;
                let shape = Vec::from_iter(array.shape.iter().map(|&length| length as u64));
                let mut out = BufWriter::new(&mut zip);
                let mut numbers = WriteOptions::new().default_dtype().shape(&shape).writer(&mut out).begin_nd()?;
                numbers.extend(array.values.iter().copied())?;
                numbers.finish()?;
                out.flush()?;
            }
        }
        Ok(zip.finish()?.into_inner())
    }
}
