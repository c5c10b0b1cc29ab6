//! Turns a file's bytes into text, by its byte-order mark or XML declaration.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Returns the text of a file, without its byte-order mark. A file that should be UTF-8 and is not is read as
/// Windows-1252. The error is a clause that says why there is no text.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let (encoding, mark) = match (Encoding::for_bom(&bytes), bytes.as_slice()) {
        (Some(marked), _) => marked,
        (None, [b'<', 0, ..]) => (UTF_16LE, 0),
        (None, [0, b'<', ..]) => (UTF_16BE, 0),
        (None, _) => (declared(&bytes)?, 0),
    };
    if encoding != UTF_8 {
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
        return text.map(|text| text.into_owned()).ok_or_else(|| format!("it is not valid {}", encoding.name()));
    }
    let mut text = String::from_utf8(bytes).unwrap_or_else(|error| {
        // Editors save legacy code pages under a declaration that says UTF-8. Names and numbers are ASCII either way.
        WINDOWS_1252.decode_without_bom_handling(&error.as_bytes()[mark..]).0.into_owned()
    });
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    Ok(text)
}

/// Does what [`decode`] does, and makes each line end in `\n`, whichever system wrote it.
pub fn decode_lines(bytes: Vec<u8>) -> Result<String, String> {
    Ok(decode(bytes)?.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Returns the length of a file's byte-order mark, or 0 if it has none, provided that `text` needs no decoding in that
/// file. `head` has the first bytes of the file. With `None`, offsets in the text would not be those in the file.
pub fn mark_if_verbatim(head: &[u8], text: &str) -> Option<usize> {
    match Encoding::for_bom(head) {
        Some((encoding, mark)) => (encoding == UTF_8).then_some(mark),
        None if head.iter().take(2).any(|&byte| byte == 0) => None,
        None => {
            let encoding = declared(head).ok()?;
            let is_verbatim = encoding == UTF_8 || (encoding.is_single_byte() && text.is_ascii());
            is_verbatim.then_some(0)
        }
    }
}

/// Returns the encoding that the XML declaration names, or else UTF-8. It fails if the named one is unknown.
fn declared(bytes: &[u8]) -> Result<&'static Encoding, String> {
    let head = String::from_utf8_lossy(bytes.get(..200).unwrap_or(bytes));
    let declaration = head.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split("?>").next());
    let Some(label) = declaration.and_then(|text| text.split_once("encoding")?.1.split(['"', '\'']).nth(1)) else {
        return Ok(UTF_8);
    };
    match Encoding::for_label(label.as_bytes()) {
        // The declaration was readable as ASCII, so the file is not UTF-16, whatever it says.
        Some(encoding) => Ok(encoding.output_encoding()),
        None => Err(format!("its encoding `{label}` is unknown; save it as UTF-8")),
    }
}
