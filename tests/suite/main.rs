//! Tests of the `nmlcc` binary, on real Arbor and a real compiler. They form one program, since each is slow to link.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod bundles;
mod cells;
mod core_types;
mod declined;
mod diagnostics;
mod differences;
mod direct;
mod electrodes;
mod equation_mistakes;
mod equation_networks;
mod equations;
mod exports;
mod files;
mod harness;
mod hints;
mod kernels;
mod layout;
mod library;
mod mutations;
mod networks;
mod omv;
mod packing;
mod partial;
mod pictures;
mod pitfalls;
mod recording;
mod references;
mod running;
mod solvers;
mod sweeps;
mod tables;
mod tutorial;
mod vector_math;
