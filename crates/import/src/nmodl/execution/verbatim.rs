//! The few statements of C that have a meaning in equations.

/// These only print, or end a run that has gone wrong.
const REPORTS: [&str; 9] =
    ["printf", "fprintf", "Printf", "puts", "fflush", "abort", "exit", "assert", "hoc_execerror"];

#[derive(Debug, PartialEq, Eq)]
pub enum CCode {
    Return,
    /// `cai = _ion_cai;`.
    Reload(String),
}

/// Reads the C code of a `VERBATIM` block, or returns `None` if it does anything else.
pub fn understand(code: &str) -> Option<Vec<CCode>> {
    let plain = without_texts(code)?;
    let lines = plain.lines().filter(|line| !line.trim_start().starts_with("#include"));
    let compact: String = lines.flat_map(str::split_whitespace).collect();
    let statements = compact.split(';').filter(|statement| !statement.is_empty() && !is_report(statement));
    statements
        .map(|statement| match statement.split_once("=_ion_") {
            Some((target, source)) => (target == source).then(|| CCode::Reload(target.to_owned())),
            None => {
                let result = statement.strip_prefix("return")?.trim_matches(['(', ')']);
                (result.is_empty() || result.parse() == Ok(0.0)).then_some(CCode::Return)
            }
        })
        .collect()
}

/// Returns whether a statement calls one of the `REPORTS`, with arguments that change nothing.
fn is_report(statement: &str) -> bool {
    let Some((name, arguments)) = statement.strip_suffix(')').and_then(|call| call.split_once('(')) else {
        return false;
    };
    let uncompared = ["==", "!=", "<=", ">="].iter().fold(arguments.to_owned(), |text, sign| text.replace(sign, ""));
    REPORTS.contains(&name) && !["=", "++", "--", "("].iter().any(|sign| uncompared.contains(sign))
}

/// Removes comments and texts in quotes. It returns `None` if one of them does not end.
fn without_texts(mut code: &str) -> Option<String> {
    let mut plain = String::new();
    while let Some(next) = code.chars().next() {
        code = if let Some(rest) = code.strip_prefix("/*") {
            rest.split_once("*/")?.1
        } else if code.starts_with("//") {
            code.trim_start_matches(|letter| letter != '\n')
        } else if let Some(rest) = code.strip_prefix('"') {
            let mut is_escaped = false;
            let is_end = |letter| {
                let ends = letter == '"' && !is_escaped;
                is_escaped = letter == '\\' && !is_escaped;
                ends
            };
            rest.split_once(is_end)?.1
        } else {
            plain.push(next);
            code.strip_prefix(next)?
        };
    }
    Some(plain)
}
