//! The one way that files come in.

use std::cell::RefCell;
use std::collections::hash_map::{Entry, HashMap};
use std::fmt::Debug;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// The most text of one file that is held in memory.
pub const MAX_TEXT_BYTES: usize = 1 << 30;
/// A larger file is read in parts, since most of it is likely to be connections.
const LARGE_BYTES: u64 = 4 << 20;

/// The bytes of a file, of which any part can be read.
pub trait Content: Debug + Send + Sync {
    fn size(&self) -> usize;

    fn read(&self, range: Range<usize>) -> io::Result<Vec<u8>>;

    /// Says whether the content is still on the disk, so that it would cost memory to read it all.
    fn is_on_disk(&self) -> bool;
}

impl Content for Vec<u8> {
    fn size(&self) -> usize {
        self.len()
    }

    fn read(&self, range: Range<usize>) -> io::Result<Vec<u8>> {
        Ok(self.get(range).ok_or(io::ErrorKind::UnexpectedEof)?.to_vec())
    }

    fn is_on_disk(&self) -> bool {
        false
    }
}

/// A large file, which stays on the disk.
#[derive(Debug)]
struct OpenFile {
    file: Mutex<File>,
    size: usize,
}

impl Content for OpenFile {
    fn size(&self) -> usize {
        self.size
    }

    fn read(&self, range: Range<usize>) -> io::Result<Vec<u8>> {
        if range.end > self.size {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let mut bytes = vec![0; range.len()];
        file.seek(SeekFrom::Start(range.start as u64))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn is_on_disk(&self) -> bool {
        true
    }
}

/// Returns the error for a text of more than [`MAX_TEXT_BYTES`].
pub fn too_large() -> io::Error {
    let reason = "it is larger than the limit of 1 GiB, which only the plain connections in a UTF-8 file may pass";
    io::Error::new(io::ErrorKind::FileTooLarge, reason)
}

/// Where the files of a model come from.
pub trait Loader {
    /// Returns one name for all paths to a file, or `None` if there is no such file.
    fn identify(&self, path: &Path) -> Option<PathBuf>;

    fn open(&self, path: &Path) -> io::Result<Arc<dyn Content>>;

    /// Returns the names in a folder, for suggestions. One that cannot be read has none.
    fn list(&self, folder: &Path) -> Vec<String>;
}

#[derive(Clone)]
pub struct DiskLoader;

impl DiskLoader {
    pub fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
    }

    pub fn is_link(&self, path: &Path) -> bool {
        path.is_symlink()
    }
}

impl Loader for DiskLoader {
    fn identify(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok().filter(|path| path.is_file())
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn Content>> {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        if size > LARGE_BYTES {
            return Ok(Arc::new(OpenFile { file: file.into(), size: size.try_into().map_err(|_| too_large())? }));
        }
        // A pipe or a device has no size.
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > MAX_TEXT_BYTES { Err(too_large()) } else { Ok(Arc::new(bytes)) }
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect()
    }
}

/// A loader that asks another about each path once, so a model stays what it was when its files change or vanish.
#[derive(Clone)]
pub struct Remembering<L> {
    inner: L,
    identities: RefCell<HashMap<PathBuf, Option<PathBuf>>>,
    contents: RefCell<HashMap<PathBuf, Arc<dyn Content>>>,
}

impl<L> Remembering<L> {
    pub fn new(inner: L) -> Self {
        Self { inner, identities: RefCell::default(), contents: RefCell::default() }
    }
}

impl<L: Loader> Loader for Remembering<L> {
    fn identify(&self, path: &Path) -> Option<PathBuf> {
        self.identities.borrow_mut().entry(path.into()).or_insert_with(|| self.inner.identify(path)).clone()
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn Content>> {
        Ok(match self.contents.borrow_mut().entry(path.into()) {
            Entry::Occupied(remembered) => remembered.get().clone(),
            Entry::Vacant(place) => place.insert(self.inner.open(path)?).clone(),
        })
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        self.inner.list(folder)
    }
}

/// Files that are only in memory. Any other file is on the disk.
#[derive(Clone)]
pub struct WithTexts {
    /// The content of each, by its [`plain_path`].
    texts: HashMap<PathBuf, Arc<Vec<u8>>>,
}

impl WithTexts {
    pub fn new(texts: &[(PathBuf, String)]) -> Self {
        Self { texts: texts.iter().map(|(path, text)| (plain_path(path), Arc::new(text.clone().into()))).collect() }
    }
}

/// Resolves each `.` and `..` of a path by its text alone, since the folders of a file in memory need not exist.
fn plain_path(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            _ => plain.push(part),
        }
    }
    plain
}

impl Loader for WithTexts {
    fn identify(&self, path: &Path) -> Option<PathBuf> {
        let plain = plain_path(path);
        if self.texts.contains_key(&plain) { Some(plain) } else { DiskLoader.identify(path) }
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn Content>> {
        match self.texts.get(&plain_path(path)) {
            Some(text) => Ok(text.clone()),
            None => DiskLoader.open(path),
        }
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let plain_folder = plain_path(folder);
        let in_memory = self.texts.keys().filter(|path| path.parent() == Some(&plain_folder));
        let names = in_memory.filter_map(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
        names.chain(DiskLoader.list(folder)).collect()
    }
}
