//! Prints the rows of a trace file for the driver, which would take ten times as long in Python.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};

/// The hidden command that the driver starts, once for each large file.
pub const COMMAND: &str = "print-rows";

/// Reads little-endian `f64`s until the input ends, and writes them as lines of tab-separated text.
pub fn print_rows(columns: usize, input: impl Read, output: impl Write) -> io::Result<()> {
    const BUFFER_BYTES: usize = 1 << 16;
    let (mut input, mut output) =
        (BufReader::with_capacity(BUFFER_BYTES, input), BufWriter::with_capacity(BUFFER_BYTES, output));
    let (mut bytes, mut digits) = ([0; size_of::<f64>()], ryu::Buffer::new());
    while !input.fill_buf()?.is_empty() {
        for column in 1..=columns {
            input.read_exact(&mut bytes)?;
            output.write_all(digits.format(f64::from_le_bytes(bytes)).as_bytes())?;
            output.write_all(if column == columns { b"\n" } else { b"\t" })?;
        }
    }
    output.flush()
}
