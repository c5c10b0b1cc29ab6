//! A bundle may have each mechanism in two forms. This list lets a driver notice an edit to the one that it does not read.

use sha2::{Digest, Sha256};

use crate::codegen::File;

/// In the format of `sha256sum`, since Python and CMake both have that digest.
pub fn of_mechanisms(files: &[File]) -> File<'static> {
    let line = |file: &File| {
        let mut content = Vec::new();
        file.path
            .extension()
            .filter(|own| *own == "mod" || *own == "cpp")
            .and_then(|_| file.write_to(&mut content).ok())?;
        let digest: String = Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect();
        Some(format!("{digest}  {}\n", file.path.display()))
    };
    File::new("mechanisms.sha256", files.iter().filter_map(line).collect::<String>())
}
