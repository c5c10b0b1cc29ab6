//! The kernels' vector arithmetic, with and without this processor's instructions.

use std::process::Command;

use crate::harness::*;

#[test]
fn it_agrees_with_libm() {
    let folder = Folder::new();
    let native = if cfg!(target_arch = "x86_64") { "-march=native" } else { "-mcpu=native" };
    for flags in [&[][..], &[native]] {
        let mut compiler = Command::new(std::env::var("CXX").unwrap_or("c++".into()));
        compiler
            .args(["-std=c++17", "-O2", "-fno-trapping-math", "-I"])
            .arg(repository("src/codegen/vector"))
            .args(flags);
        succeed(compiler.arg(repository("tests/vector_math.cpp")).arg("-o").arg(folder.path("compare")));
        let output = Command::new(folder.path("compare")).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    }
}
