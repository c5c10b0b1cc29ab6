//! The parsers of the options' values, and the options that several commands share.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::api::{self, PictureFormat, Random, RunOptions};
use crate::model::{Method, Solving};
use crate::run::Engine;
use crate::target::arbor::bundle::Backend;
use crate::units::{shift, split_quantity};

pub const RANDOM_HELP: &str = "Where the random inputs and spike sources of NeuroML and LEMS draw their numbers";

#[derive(Args)]
pub struct Numerics {
    /// How states are stepped [default: euler to run or bundle a LEMS <Simulation>, and else mixed]
    #[arg(long, value_parser = PossibleValuesParser::new(Method::names()).try_map(|name| name.parse::<Method>()))]
    pub method: Option<Method>,
    /// The relative error that rk45 allows in each of its steps [default: 1e-6]
    #[arg(long, value_parser = tolerance)]
    pub tolerance: Option<f64>,
    /// Start kinetic schemes in their first state, as jLEMS does, and not at their steady state
    #[arg(long)]
    pub cold_schemes: bool,
}

impl Numerics {
    pub fn options(&self) -> api::Numerics {
        api::Numerics { method: self.method, tolerance: self.tolerance, cold_schemes: self.cold_schemes }
    }
}

/// Splits `PATH=VALUE`.
pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (path, value) = text.split_once('=').ok_or("expected PATH=VALUE, such as step/amplitude=0.2nA")?;
    Ok((path.into(), value.into()))
}

/// Reads `NAME=VALUE` as the name of a concentration and a number of mM, which a bare number is too.
pub fn concentration(text: &str) -> Result<(String, f64), &'static str> {
    const EXPECTED: &str = "expected a concentration and its value in mM, uM or nM, such as cai=5e-5mM or ko=3mM";
    let (name, value) = text.split_once('=').filter(|(name, _)| name.ends_with(['i', 'o'])).ok_or(EXPECTED)?;
    match split_quantity(value) {
        Some((value, "" | "mM")) => Ok((name.into(), value)),
        Some((value, "uM")) => Ok((name.into(), shift(value, -3))),
        Some((value, "nM")) => Ok((name.into(), shift(value, -6))),
        _ => Err(EXPECTED),
    }
}

pub fn archive(text: &str) -> Result<PathBuf, &'static str> {
    if text.ends_with(".npz") { Ok(text.into()) } else { Err("expected a name that ends in .npz") }
}

pub fn conductivity(text: &str) -> Result<f64, &'static str> {
    match split_quantity(text) {
        Some((value, "" | "S/m" | "S_per_m")) if RunOptions::CONDUCTIVITIES.contains(&value) => Ok(value),
        _ => Err("expected a number of S/m from 1e-9 to 1e9, such as 0.3"),
    }
}

fn tolerance(text: &str) -> Result<f64, String> {
    Solving::checked_tolerance(text.parse().map_err(|_| "expected a number such as 1e-8")?)
}

pub fn engine() -> impl TypedValueParser<Value = Engine> {
    PossibleValuesParser::new(["auto", "direct", "arbor"]).try_map(|name| name.parse())
}

pub fn backend() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(["native", "nmodl"])
        .map(|name| if name == "native" { Backend::Native } else { Backend::Nmodl })
}

pub fn random() -> impl TypedValueParser<Value = Random> {
    let reference = PossibleValue::new("reference").help("The streams of jNeuroML's export to NEURON");
    let generators = PossibleValue::new("own").help("nmlcc's own generators, as in .eqs files");
    PossibleValuesParser::new([reference, generators]).try_map(|name| name.parse())
}

pub fn picture_format() -> impl TypedValueParser<Value = PictureFormat> {
    PossibleValuesParser::new(["png", "svg"])
        .map(|name| if name == "png" { PictureFormat::Png } else { PictureFormat::Svg })
}
