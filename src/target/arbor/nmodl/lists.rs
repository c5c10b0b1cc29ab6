//! Long lists of names, as NMODL declares them.

/// Spreads a list of names over as many lines as it needs, each of which starts with `keyword`.
pub fn wrapped(keyword: &str, names: &[String], separator: &str) -> Vec<String> {
    const WIDTH: usize = 100;
    let mut lines: Vec<String> = Vec::new();
    for name in names {
        match lines.last_mut().filter(|line| line.len() + name.len() < WIDTH) {
            Some(line) => *line += &format!("{separator}{name}"),
            None => lines.push(format!("{keyword}{name}")),
        }
    }
    lines
}
