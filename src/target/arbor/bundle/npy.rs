//! NumPy's `.npy` format, version 1.0, for tables of plain records.

#[derive(Clone, Copy)]
pub enum Value {
    Index(u32),
    Real(f64),
}

/// Columns named `*gid`, `*index`, `device`, `branch`, `name` or `place` hold whole numbers, and the rest real numbers.
pub fn table<const N: usize>(columns: [&str; N], rows: impl ExactSizeIterator<Item = [Value; N]>) -> Vec<u8> {
    const ALIGNMENT: usize = 64;
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let is_index = |name: &str| {
        name.ends_with("gid") || name.ends_with("index") || matches!(name, "device" | "branch" | "name" | "place")
    };
    let fields = columns.map(|name| format!("('{name}', '{}')", if is_index(name) { "<u4" } else { "<f8" })).join(", ");
    let mut header = format!("{{'descr': [{fields}], 'fortran_order': False, 'shape': ({},), }}", rows.len());
    let used = MAGIC.len() + size_of::<u16>() + header.len() + 1;
    header += &" ".repeat(used.next_multiple_of(ALIGNMENT) - used);
    header.push('\n');

    let mut bytes = [MAGIC, &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    bytes.reserve(rows.len() * N * size_of::<f64>());
    for row in rows {
        for value in row {
            match value {
                Value::Index(index) => bytes.extend_from_slice(&index.to_le_bytes()),
                Value::Real(real) => bytes.extend_from_slice(&real.to_le_bytes()),
            }
        }
    }
    bytes
}
