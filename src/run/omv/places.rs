//! Where the files of a test lie.

use std::path::{Component, Path, PathBuf};

/// Returns where a file lies if `root` stands for the root of all files. No `..` leads out of that.
pub fn below(root: &Path, path: &Path) -> PathBuf {
    let mut inside = PathBuf::new();
    for part in std::env::current_dir().unwrap_or_default().join(path).components() {
        match part {
            Component::Normal(name) => inside.push(name),
            Component::ParentDir => drop(inside.pop()),
            _ => {}
        }
    }
    root.join(inside)
}

/// Returns the folder of a file, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
