//! Turns a file's bytes into text, by its byte-order mark or XML declaration.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let (encoding, mark) = match (Encoding::for_bom(&bytes), bytes.as_slice()) {
        (Some(marked), _) => marked,
        (None, [b'<', 0, ..]) => (UTF_16LE, 0),
        (None, [0, b'<', ..]) => (UTF_16BE, 0),
        (None, _) => (declared(&bytes)?, 0),
    };
    if encoding != UTF_8 {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes.get(mark..).unwrap_or_default());
        return text.map(|text| text.into_owned()).ok_or_else(|| format!("it is not valid {}", encoding.name()));
    }
    let mut text = String::from_utf8(bytes).unwrap_or_else(|error| {
        // Editors save legacy code pages under a declaration that says UTF-8. Names and numbers are ASCII either way.
        WINDOWS_1252.decode_without_bom_handling(error.as_bytes().get(mark..).unwrap_or_default()).0.into_owned()
    });
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    Ok(text)
}

/// As [`decode`], with lines that end in `\n`, whichever system wrote them.
pub fn decode_lines(bytes: Vec<u8>) -> Result<String, String> {
    Ok(decode(bytes)?.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The length of the byte-order mark, if these first bytes belong to a file in which this text would stand as it is.
pub fn mark_if_verbatim(head: &[u8], text: &str) -> Option<usize> {
    match Encoding::for_bom(head) {
        Some((encoding, mark)) => (encoding == UTF_8).then_some(mark),
        None if head.iter().take(2).any(|&byte| byte == 0) => None,
        None => declared(head).ok().filter(|&own| own == UTF_8 || (own.is_single_byte() && text.is_ascii())).map(|_| 0),
    }
}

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
