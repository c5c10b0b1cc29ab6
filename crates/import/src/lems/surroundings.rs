//! Writes what a component type takes from its cell, and what it gives to it.
//!
//! The names are those of the core types, which have them only for calcium: `caConc` and `caConcExt` are joined by
//! `naConc`, `kConcExt` and so on. A constant `VALENCE_na` says that the type uses that ion.

use nmlcc_base::{Code, Result, shortest};

use super::draft::{Draft, declaration};
use super::setting::{Role, Setting, Share, Source, written};
use super::units::{self, Unit};
use crate::formula::{Formula, Input, IonVariable, Operator};
use crate::mechanism::{Carrier, Current, Kind, R_OVER_F};
use crate::xml::Element;

const SIDES: [IonVariable; 2] = [IonVariable::Inside, IonVariable::Outside];

/// An attribute by which a component gives the value of an input that does not change.
pub struct FixedInput {
    pub input: Input,
    pub attribute: String,
    pub unit: Unit,
}

/// Adds the requirements and parameters for the values from outside, and returns the parameters.
/// It fails if a point process reads an ion's current, or if Nernst's equation lacks a valence.
pub fn add_inputs(draft: &mut Draft, setting: &Setting) -> Result<Vec<FixedInput>> {
    for (ion, &valence) in draft.mechanism.ions.iter().zip(&setting.valences) {
        let constant = declaration("Constant", &format!("VALENCE_{}", ion.name), "none").with("value", valence);
        draft.add(if valence == 0.0 { constant.with("description", "The .mod file states none") } else { constant });
    }
    let mut fixed = Vec::new();
    for (input, source) in &setting.inputs {
        let value = match (source, input) {
            (Source::Nernst, Input::Ion(ion, _)) => nernst(draft, setting, ion)?,
            (Source::Requirement, _) => required(draft, setting.role, input)?,
            _ => {
                let attribute = draft.scope.fresh(&input.to_string());
                let unit = unit_of(input);
                draft.add(declaration("Parameter", &attribute, unit.dimension));
                let value = draft.in_unit(&attribute, unit);
                fixed.push(FixedInput { input: input.clone(), attribute, unit });
                value
            }
        };
        draft.inputs.insert(input.clone(), value);
    }
    Ok(fixed)
}

fn unit_of(input: &Input) -> Unit {
    match input {
        Input::Voltage | Input::PeerVoltage | Input::Ion(_, IonVariable::Reversal) => units::MV,
        // A weight and a random number are pure, and their unit is not used.
        Input::Time | Input::Step | Input::Weight | Input::Random(_) => units::MS,
        Input::Celsius => units::KELVIN,
        Input::Diameter => units::UM,
        Input::Area => units::UM2,
        Input::Ion(_, IonVariable::Current) => units::MA_PER_CM2,
        Input::Ion(..) => units::MM,
    }
}

/// Returns the name by which a type requires or exposes a variable of an ion.
fn ion_name(ion: &str, variable: IonVariable) -> String {
    let ending = match variable {
        IonVariable::Current => "CurrentDensity",
        IonVariable::Inside => "Conc",
        IonVariable::Outside => "ConcExt",
        IonVariable::Reversal => "Erev",
    };
    format!("{ion}{ending}")
}

/// Adds the requirement for an input, and returns its pure number.
fn required(draft: &mut Draft, role: Role, input: &Input) -> Result<Formula> {
    let mechanism = draft.mechanism;
    let unit = unit_of(input);
    let pooled = if let Role::Pool(index) = role { mechanism.ions.get(index) } else { None };
    let name = match input {
        Input::Weight => return Ok(Formula::name("weight")),
        Input::Time => return Ok(draft.in_unit("t", unit)),
        Input::Random(_) => return Ok(draft.derive("draw", "random(1)")),
        Input::PeerVoltage => {
            draft.add(declaration("Requirement", "v", unit.dimension));
            draft.add(Element::new("InstanceRequirement").with("name", "peer").with("type", role.base_type()));
            draft.add(declaration("DerivedVariable", "vpeer", unit.dimension).with("select", "peer/v"));
            return Ok(draft.in_unit("vpeer", unit));
        }
        Input::Voltage => "v".into(),
        Input::Step => "timeStep".into(),
        Input::Celsius => "temperature".into(),
        Input::Diameter => "diameter".into(),
        Input::Area => "surfaceArea".into(),
        Input::Ion(ion, IonVariable::Current) if mechanism.kind == Kind::Point => {
            let span = mechanism.ions.iter().find(|used| used.name == *ion).map_or(mechanism.span, |used| used.span);
            return Err(Code::Unsupported.at(span, format!("a point process cannot read the total current `{input}`")));
        }
        // In a pool, `iCa` is the current of the pool's ion, whichever that is.
        Input::Ion(ion, IonVariable::Current) if ion == "ca" && pooled.is_some_and(|pooled| pooled.name == *ion) => {
            draft.add(declaration("Requirement", "iCa", "current"));
            let value = format!("-iCa / surfaceArea / {}", draft.unit(unit));
            return Ok(draft.derive("ica", &value));
        }
        Input::Ion(ion, side)
            if pooled.is_some_and(|pooled| pooled.name == *ion && written(pooled, *side).is_some()) =>
        {
            let name = if *side == IonVariable::Inside { "initialConcentration" } else { "initialExtConcentration" };
            return Ok(draft.in_unit(name, unit));
        }
        Input::Ion(ion, variable) => ion_name(ion, *variable),
    };
    let is_inherited = match role {
        Role::Pool(_) => *input == Input::Area,
        Role::GradedSynapse => false,
        _ => *input == Input::Voltage,
    };
    if !is_inherited {
        draft.add(declaration("Requirement", &name, unit.dimension));
    }
    let number = format!("{name} / {}", draft.unit(unit));
    Ok(match input {
        Input::Voltage => draft.derive("V", &number),
        Input::Celsius => draft.derive("celsius", &format!("{number} - 273.15")),
        // NeuroML counts a current inward.
        Input::Ion(_, IonVariable::Current) => draft.derive(&input.to_string(), &format!("-{number}")),
        _ => draft.derive(&input.to_string(), &number),
    })
}

/// Adds the reversal potential of an ion by Nernst's equation, and returns the formula that reads it.
fn nernst(draft: &mut Draft, setting: &Setting, name: &str) -> Result<Formula> {
    let mut ions = draft.mechanism.ions.iter().zip(&setting.valences);
    let Some((ion, _)) = ions.find(|(ion, valence)| ion.name == name && **valence != 0.0) else {
        return Err(Code::Missing.at(draft.mechanism.span, format!("Nernst's equation needs the valence of `{name}`")));
    };
    let concentration = |side| {
        let input = || Formula::Input(Input::Ion(name.into(), side));
        written(ion, side).map_or_else(input, Formula::name)
    };
    let ratio =
        Formula::binary(Operator::Divide, concentration(IonVariable::Outside), concentration(IonVariable::Inside));
    let celsius = draft.print(&Formula::Input(Input::Celsius))?;
    let value =
        format!("{} * ({celsius} + 273.15) / VALENCE_{name} * log({})", shortest(R_OVER_F), draft.print(&ratio)?);
    Ok(draft.derive(&IonVariable::Reversal.name(name), &value))
}

/// Adds the variables that show the currents and the concentrations. It fails if a point process writes one of those.
pub fn add_outputs(draft: &mut Draft, setting: &Setting) -> Result<()> {
    if setting.share != Share::LaterIon {
        add_currents(draft, setting.role)?;
    }
    let mechanism = draft.mechanism;
    for (index, ion) in mechanism.ions.iter().enumerate() {
        for side in SIDES {
            let value = written(ion, side).map(Formula::name);
            if value.is_some() && mechanism.kind == Kind::Point {
                return Err(Code::Unsupported.at(ion.span, "a point process cannot write a concentration"));
            }
            let value = value.map(|value| draft.print_with_unit(&value, Operator::Multiply, units::MM)).transpose()?;
            if setting.role == Role::Pool(index) {
                let (exposure, initial) = match side {
                    IonVariable::Inside => ("concentration", "initialConcentration"),
                    _ => ("extConcentration", "initialExtConcentration"),
                };
                show(draft, exposure, units::MM, value.as_deref().unwrap_or(initial));
            } else if let Some(value) = value.filter(|_| setting.share == Share::Whole) {
                let exposure = format!("concentration_{}", side.name(&ion.name));
                draft.add(declaration("Exposure", &exposure, units::MM.dimension));
                show(draft, &exposure, units::MM, &value);
            }
        }
    }
    Ok(())
}

/// Adds the inward current. If ions carry some of it, it is the sum of a part for each, and one for the rest.
fn add_currents(draft: &mut Draft, role: Role) -> Result<()> {
    let mechanism = draft.mechanism;
    let (total, unit) = if mechanism.kind == Kind::Point { ("i", units::NA) } else { ("iDensity", units::MA_PER_CM2) };
    if matches!(role, Role::Pool(_)) {
        if mechanism.currents.is_empty() {
            return Ok(());
        }
        draft.add(declaration("Exposure", total, unit.dimension));
    }
    let has_ions = mechanism.currents.iter().any(|current| ion_of(current).is_some());
    let mut parts = Vec::new();
    for ion in mechanism.ions.iter().map(|ion| Some(ion.name.as_str())).chain([None]) {
        let inward = mechanism.currents.iter().filter(|current| ion_of(current) == ion).map(inward);
        let Some(mut inward) = inward.reduce(|sum, next| Formula::binary(Operator::Add, sum, next)) else { continue };
        if role == Role::GradedSynapse {
            inward = Formula::binary(Operator::Multiply, inward, Formula::Input(Input::Weight));
        }
        let value = draft.print_with_unit(&inward, Operator::Multiply, unit)?;
        if !has_ions {
            parts.push(value);
            continue;
        }
        let exposure = format!("{total}_{}", ion.unwrap_or("non_specific"));
        draft.add(declaration("Exposure", &exposure, unit.dimension));
        show(draft, &exposure, unit, &value);
        parts.push(exposure);
    }
    let sum = if parts.is_empty() { format!("0 * {}", draft.unit(unit)) } else { parts.join(" + ") };
    show(draft, total, unit, &sum);
    Ok(())
}

fn ion_of(current: &Current) -> Option<&str> {
    if let Carrier::Ion(ion) = &current.carrier { Some(ion) } else { None }
}

fn inward(current: &Current) -> Formula {
    let value = Formula::name(&current.name);
    if current.carrier == Carrier::Electrode { value } else { Formula::Negate(Box::new(value)) }
}

/// Adds the derived variable that gives an exposure its value.
fn show(draft: &mut Draft, exposure: &str, unit: Unit, value: &str) {
    draft.add(declaration("DerivedVariable", exposure, unit.dimension).with("exposure", exposure).with("value", value));
}
