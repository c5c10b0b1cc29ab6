//! `cargo run --bin schema`. It builds and runs the generator in `schema/`, which an ordinary build leaves out.

use std::process::{Command, ExitCode};

fn main() -> std::io::Result<ExitCode> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--quiet", "--package", "nmlcc-schema", "--example", "generate", "--"]);
    let status = cargo.args(std::env::args_os().skip(1)).current_dir(env!("CARGO_MANIFEST_DIR")).status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
