//! Small files of text that are no part of a model.

use std::path::Path;

use super::{Code, Loader, Result, encoding};

const MAX_BYTES: usize = 16 << 20;

/// Returns the text of a file. Its lines end in `\n`, whichever system wrote them. It fails if the file cannot be read
/// or decoded, or is larger than [`MAX_BYTES`].
pub fn read_text(loader: &dyn Loader, path: &Path) -> Result<String> {
    read_text_up_to(MAX_BYTES, loader, path)
}

/// Does what [`read_text`] does, with another limit on the size.
pub fn read_text_up_to(most_bytes: usize, loader: &dyn Loader, path: &Path) -> Result<String> {
    let unreadable = |code: Code, reason: String| code.plain(format!("cannot read {}: {reason}", path.display()));
    let failed = |error: std::io::Error| unreadable(Code::Unreadable, error.to_string());
    let content = loader.open(path).map_err(failed)?;
    if content.size() > most_bytes {
        return Err(unreadable(Code::Limit, format!("it is larger than the limit of {} MiB", most_bytes >> 20)));
    }
    let bytes = content.read(0..content.size()).map_err(failed)?;
    encoding::decode_lines(bytes).map_err(|reason| unreadable(Code::Unreadable, reason))
}
