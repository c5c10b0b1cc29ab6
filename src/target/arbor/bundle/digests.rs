//! A bundle may have each mechanism in two forms. A list of digests lets a driver notice an edit to the form that it
//! does not read.

use std::io;

use sha2::{Digest, Sha256};

use crate::codegen::File;

/// Returns the file `mechanisms.sha256`, which has a digest of each of the `.mod` and `.cpp` files among `files`.
pub fn of_mechanisms(files: &[File]) -> File<'static> {
    let listing = list_digests(files);
    File::streamed("mechanisms.sha256", move |out| match &listing {
        Ok(text) => out.write_all(text.as_bytes()),
        Err(error) => Err(io::Error::other(error.to_string())),
    })
}

/// Lists the digests in the format of `sha256sum`, since Python and CMake both have that digest.
fn list_digests(files: &[File]) -> io::Result<String> {
    let mut listing = String::new();
    for file in files {
        if file.path.extension().is_some_and(|extension| extension == "mod" || extension == "cpp") {
            let mut content = Vec::new();
            file.write_to(&mut content)?;
            let digest: String = Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect();
            listing += &format!("{digest}  {}\n", file.path.display());
        }
    }
    Ok(listing)
}
