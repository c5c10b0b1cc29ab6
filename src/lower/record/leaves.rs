//! Follows the last steps of a path, within one cell or device, to the variable at its end.

use std::collections::BTreeMap;

use index_vec::IndexSlice;

use super::directory::{CableNames, DensityName};
use crate::expr::IonQuantity;
use crate::lems::path::Step;
use crate::lower::flatten::Scope;
use crate::lower::ions;
use crate::model::{ClampId, Instance, Location, Mechanism, MechanismId, Site, Variable};
use crate::source::{Code, Generator, Result, Text};
use crate::units::{Dimension, UnitSystem};

/// A variable that has no path yet.
pub struct Leaf {
    pub variable: Variable,
    /// See [`crate::model::NamedVariable::further`].
    pub further: Vec<Variable>,
    pub dimension: Dimension,
    pub si_factor: f64,
    /// The path names something that only stands for the variable, such as an equation that passes it on.
    pub is_indirect: bool,
}

impl Leaf {
    pub fn new(variable: Variable, dimension: Dimension, si_factor: f64) -> Self {
        Self { variable, further: Vec::new(), dimension, si_factor, is_indirect: false }
    }

    /// Returns the parameter of a clamp that has this name. The clamp's amplitude includes `weight`.
    pub fn of_clamp(clamp: ClampId, weight: f64, name: &str) -> Self {
        let (dimension, share) =
            if name == "amplitude" { (Dimension::CURRENT, 1.0 / weight) } else { (Dimension::TIME, 1.0) };
        let variable = Variable::Parameter(Instance::Clamp(clamp), name.into());
        Self::new(variable, dimension, share * UnitSystem::Point.to_si(1.0, dimension))
    }

    /// Finds the rate of a spike generator, or returns `None` for another name. It fails for the parameter that runs in
    /// place of the rate.
    pub fn of_rate(generator: Generator, gid: u32, name: &str) -> Option<Result<Self>> {
        if name == generator.parameter() {
            return Some(Err(Code::BadPath.plain(format!("this group has no `{name}`")).hint("it has a `rate`")));
        }
        let (variable, dimension) = (Variable::Parameter(Instance::PointCell(gid), name.into()), Dimension::PER_TIME);
        (name == Generator::RATE).then(|| Ok(Self::new(variable, dimension, UnitSystem::Point.to_si(1.0, dimension))))
    }

    /// Follows some steps within one instance of a mechanism, to a state or a parameter. It fails if the variable is
    /// derived or constant.
    pub fn within(
        scope: &Scope,
        mechanism: &Mechanism,
        instance: Instance,
        steps: &[Step],
        variable: Text,
    ) -> Result<Self> {
        let typed = scope.find(steps, variable)?;
        let system = if matches!(instance, Instance::Density { .. }) { UnitSystem::Density } else { UnitSystem::Point };
        let mut name = typed.expr.as_name();
        // An exposure or an equation may only pass a value on.
        while let Some(passed_on) = name.and_then(|name| mechanism.derived.get(name)?.as_name()) {
            name = Some(passed_on);
        }
        let found = match name {
            Some(name) if mechanism.states.iter().any(|state| state == name) => Variable::State(instance, name.into()),
            Some(name) if mechanism.parameters.iter().any(|parameter| parameter.name == name) => {
                Variable::Parameter(instance, name.into())
            }
            Some(_) => {
                let error =
                    Code::BadPath.plain(format!("`{variable}` is worked out from other variables, and is not kept"));
                return Err(error.hint("record it, and read it from the results"));
            }
            None => return Err(Code::BadPath.plain(format!("`{variable}` is a constant of the model"))),
        };
        let leaf = Self::new(found, typed.dimension, system.to_si(1.0, typed.dimension));
        Ok(Self { is_indirect: name != typed.expr.as_name(), ..leaf })
    }
}

/// One `<cell>` of a network.
pub struct CableInstance<'a> {
    pub names: &'a CableNames,
    pub mechanisms: &'a IndexSlice<MechanismId, [Mechanism]>,
    pub gid: u32,
}

/// What a path names in a channel density or a pool, wherever on the cell that is.
struct InDensity<'a, 't> {
    /// The path names these. There are several where one density has two forms, or where the path names an ion.
    named: Vec<&'a DensityName>,
    /// These have the same channel or ion. Where one of them runs instead, a path of a state leads into that.
    rivals: Vec<&'a DensityName>,
    /// A message calls the density this.
    id: &'a str,
    steps: &'a [Step<'t>],
    variable: Text<'t>,
}

impl<'a> CableInstance<'a> {
    /// Follows some steps to the voltage, or to a state or a parameter of a density or a pool.
    ///
    /// The leaf is in the middle of the segment, and reaches all its other compartments. With no segment, a state is
    /// that of the soma, and a parameter reaches wherever its density is. It fails if there is no such variable there.
    pub fn leaf<'t>(&self, segment: Option<usize>, steps: &'a [Step<'t>], variable: Text<'t>) -> Result<Leaf> {
        let on_segment = segment.unwrap_or(self.names.default_segment);
        let Some(target) = self.density_of(steps, variable)? else {
            return self.across(on_segment, |compartment| Ok(self.voltage(compartment)));
        };
        if segment.is_none()
            && let Some(leaf) = self.parameter_everywhere(&target)
        {
            return Ok(leaf);
        }
        self.across(on_segment, |compartment| self.in_compartment(&target, compartment))
    }

    /// Finds the density that some steps lead into, or `None` if they lead to the voltage. It fails if they do neither.
    fn density_of<'t>(&self, steps: &'a [Step<'t>], variable: Text<'t>) -> Result<Option<InDensity<'a, 't>>> {
        // The first two steps name the biophysics and its part. Published files spell those loosely.
        let (part, holder, rest) = match steps {
            [_, part, holder, rest @ ..] => (part, holder, rest),
            [only] => return Err(Code::BadPath.plain(format!("`{}` leads to nothing on this cell", only.name))),
            _ if variable.text == "v" => return Ok(None),
            _ => return self.concentration(variable).map(Some),
        };
        let is_pool = part.name.text.starts_with("intracellular");
        let (densities, kind) =
            if is_pool { (&self.names.pools, "species") } else { (&self.names.channels, "channel density") };
        let id = holder.name.text;
        let (named, mut rivals): (Vec<_>, Vec<_>) = densities.iter().partition(|density| density.id == id);
        let Some(&first) = named.first() else {
            let error = Code::BadPath.plain(format!("this cell has no {kind} `{id}`"));
            return Err(error.suggest(id, densities.iter().map(|density| &density.id)));
        };
        rivals.retain(|density| density.rival_key == first.rival_key);
        let steps = if is_pool { rest.get(1..).unwrap_or_default() } else { rest };
        Ok(Some(InDensity { named, rivals, id: &first.id, steps, variable }))
    }

    /// Finds the pools that keep a concentration which the cell exposes. It fails for any other variable of the cell.
    fn concentration<'t>(&self, variable: Text<'t>) -> Result<InDensity<'a, 't>> {
        let missing = || Code::BadPath.plain(format!("this cell has no state or parameter `{variable}`"));
        let (ion, side) = ions::calcium_variable(variable.text).ok_or_else(missing)?;
        let named = Vec::from_iter(self.names.pools.iter().filter(|pool| pool.rival_key == ion));
        let id = &named.first().ok_or_else(missing)?.id;
        let text = if side == IonQuantity::Inner { "concentration" } else { "extConcentration" };
        Ok(InDensity { id, named, rivals: Vec::new(), steps: &[], variable: Text { text, ..variable } })
    }

    /// Returns the leaf in the middle of a segment, with those of its other compartments that have one as further
    /// variables. It fails if the middle has none.
    fn across(&self, segment: usize, leaf_in: impl Fn(usize) -> Result<Leaf>) -> Result<Leaf> {
        let segment = &self.names.segments[segment];
        let leaf = leaf_in(segment.middle)?;
        let further = segment.others.iter().filter_map(|&compartment| Some(leaf_in(compartment).ok()?.variable));
        Ok(Leaf { further: further.collect(), ..leaf })
    }

    fn voltage(&self, compartment: usize) -> Leaf {
        let site = Site { gid: self.gid, location: self.names.centres[compartment] };
        Leaf::new(Variable::Voltage(site), Dimension::VOLTAGE, 1e-3)
    }

    /// Returns a variable of a density in one compartment. It fails if the density is not there, unless the variable is
    /// a state of a rival that is.
    fn in_compartment(&self, target: &InDensity, compartment: usize) -> Result<Leaf> {
        let in_first = |densities: &[&DensityName]| {
            densities.iter().find_map(|density| Some(self.at(target, density, *density.locations.get(&compartment)?)))
        };
        if let Some(leaf) = in_first(&target.named) {
            return leaf;
        }
        match in_first(&target.rivals).transpose()? {
            Some(leaf) if leaf.variable.is_state() => Ok(Leaf { is_indirect: true, ..leaf }),
            _ => Err(Code::BadPath.plain(format!("`{}` is not on this segment", target.id))),
        }
    }

    /// Returns a parameter in all compartments that have its density, or `None` if the target is no such parameter. The
    /// leaf is on the soma, or else on the first segment that has the density.
    fn parameter_everywhere(&self, target: &InDensity) -> Option<Leaf> {
        let mut leaves = BTreeMap::new();
        for density in &target.named {
            for (&compartment, &location) in &density.locations {
                match self.at(target, density, location) {
                    Ok(leaf) if !leaf.variable.is_state() => leaves.entry(compartment).or_insert(leaf),
                    _ => break,
                };
            }
        }
        let (&first, _) = leaves.first_key_value()?;
        let CableNames { segments, default_segment, .. } = self.names;
        let mut middles = [&segments[*default_segment]].into_iter().chain(segments).map(|segment| segment.middle);
        let shown = middles.find(|middle| leaves.contains_key(middle)).unwrap_or(first);
        let leaf = leaves.remove(&shown)?;
        Some(Leaf { further: leaves.into_values().map(|other| other.variable).collect(), ..leaf })
    }

    /// Returns the variable of a target in one density, at a place that has it. It fails as [`Leaf::within`] does.
    fn at(&self, target: &InDensity, density: &DensityName, location: Location) -> Result<Leaf> {
        let mechanism = &self.mechanisms[density.mechanism];
        let instance =
            Instance::Density { site: Site { gid: self.gid, location }, mechanism: mechanism.name.as_str().into() };
        Leaf::within(&density.scope, mechanism, instance, target.steps, target.variable)
    }
}
