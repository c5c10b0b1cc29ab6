//! Places a channel on a cell: uniformly, by path length, or as a number of channels.

use indexmap::IndexMap;

use super::adjusting::{adjusted, edited, same_everywhere};
use super::cable_info::{Placed, PlacedChannel};
use super::published;
use super::variant::{CONDUCTANCE, Law, LawParameter, SHIFT, Variant};
use super::whole_density::is_bare;
use crate::expr::syntax::{self, Form};
use crate::expr::{Expr, Op, Reference};
use crate::lems::{Component, Library};
use crate::lower::flatten::{Typed, Typing, check_conductance};
use crate::lower::ions;
use crate::lower::lowerer::Lowerer;
use crate::model::{Extent, Mechanism, Region, RegionName, Use};
use crate::neuroml::{Shape, accident, raw};
use crate::source::view::{View, check_attributes, unknown_child};
use crate::source::{Adjustment, Code, Edit, Element, Report, Result, Span, Text, is_override};
use crate::units::{Dimension, UnitSystem};

const SYSTEM: UnitSystem = UnitSystem::Density;

/// Returns the part of a cell that an element's `segment` or `segmentGroup` names, or the whole cell if it has neither.
/// It warns if that part is empty, or if the export to NEURON takes another.
pub fn region_of(library: &Library, shape: &Shape, element: &Element) -> Result<Region> {
    let (name, region) = match (element.get("segment"), element.get("segmentGroup")) {
        (Some(id), _) => {
            shape.warn_of_ignored_segment(element, id, library.report);
            (id, Region { name: RegionName::Unnamed, extent: shape.morphology.extent_of(&[shape.segment(id)?]) })
        }
        (None, Some(group)) => {
            shape.warn_of_lost_members(element, group, library.report);
            (group, shape.region(group)?)
        }
        (None, None) => return Ok(shape.morphology.all()),
    };
    if region.extent.is_empty() {
        library.report.add(
            Code::EmptyGroup
                .at(name.span, format!("`{name}` holds no membrane, so this <{}> does nothing", element.name)),
        );
    }
    Ok(region)
}

impl<'a> Lowerer<'a, '_> {
    /// Lowers the channel of a density or a channel population, and works out its values on each part of the cell.
    /// It marks the parameters that the user has set as swept, and warns of doubtful values and of what the export to
    /// NEURON does otherwise.
    pub fn density(&mut self, shape: &Shape<'a>, element: &'a Element, density: &Component<'a>) -> Result<Placed<'a>> {
        let library = self.library;
        let allowed = [density.ty.attribute_names(), vec!["segment", "segmentGroup", "ion"]].concat();
        check_attributes(element, &allowed, library.report);
        let channel = library.find(density.require("ionChannel")?, "ion channel", |ty| ty.is_a("baseIonChannel"))?;
        if is_bare(&channel) {
            return self.place_whole_density(shape, element, density, &channel);
        }
        let read = |name, dimension| Ok(SYSTEM.express(density.quantity(library, name, dimension)?, dimension));
        let is_shift_set = density.get(SHIFT).is_some_and(|written| is_override(library.sources, written.span))
            || library.adjustments.has(element.span, SHIFT);
        let has_shift = density.ty.is_core_type("channelDensityVShift") || (is_shift_set && density.ty.is_core);
        let shift = if has_shift && (density.get(SHIFT).is_some() || !is_shift_set) {
            read(SHIFT, Dimension::VOLTAGE)?
        } else {
            0.0
        };
        let is_settable = has_shift && is_shift_set;
        let fixed_shift = if is_settable { None } else { Some(shift) };
        let variant = Variant::new(Law::of(density), &channel, Some(density), fixed_shift);
        let entry = self.channel(&channel, variant.clone(), Some(density))?;

        if variant.law == Law::Ghk2 {
            library.report.add(accident(element.span, "loses the current of this density", "use <channelDensityGHK>"));
        }
        let has_species = channel.get("species").is_some_and(|species| species.text != "non_specific");
        if (!has_species || matches!(variant.law, Law::Nernst | Law::NernstCa2))
            && self.gates_read(&entry, ions::CALCIUM)
        {
            let remedy = "give the channel a `species`, and its density an `erev`";
            library.report.add(accident(element.span, "lets the gates of this channel see no calcium", remedy));
        }
        let gradients =
            if density.ty.is_core { gradients(library, shape, element, density, variant.law)? } else { Vec::new() };
        let region = region_of(library, shape, element)?;
        let area: f64 = region.extent.iter().map(|&piece| shape.morphology.pieces[piece].area).sum();
        let is_population = density.ty.is_core && density.ty.is_a("baseChannelPopulation");
        let single = channel.get("conductance").filter(|written| is_override(library.sources, written.span));
        if let Some(given) = single
            && density.ty.is_core
            && channel.ty.is_core
            && !is_population
        {
            let id = density.id();
            let attribute = variant.law.parameters()[0].attribute;
            let message = format!("the conductance of a single channel does not change the current of `{id}`");
            library.report.add(Code::NoEffect.at(given.span, message).hint(format!("set `{id}/{attribute}`")));
        }
        let mut values = IndexMap::new();
        if is_settable {
            values.insert(SHIFT.to_owned(), shift);
        }
        for given in variant.law.parameters() {
            let value = if is_population && given.parameter == CONDUCTANCE {
                let total = read("number", Dimension::NONE)?
                    * channel.quantity(library, "conductance", Dimension::CONDUCTANCE)?;
                SYSTEM.express(total / UnitSystem::Point.to_si(area, Dimension::AREA), given.dimension)
            } else if density.get(given.attribute).is_none()
                && gradients.iter().any(|gradient| gradient.parameter == given.parameter)
            {
                continue;
            } else {
                read(given.attribute, given.dimension)?
            };
            values.insert(given.parameter.to_owned(), value);
            let mut written = density.get(given.attribute).into_iter().chain(density.get("number"));
            if let Some(text) = written.clone().next() {
                library.report.note(check_conductance(given.attribute, &Typed::new(value, given.dimension), text));
            }
            if written.any(|text| is_override(library.sources, text.span)) {
                self.catalogue.get_mut(entry.mechanism).swept.insert(given.parameter.into());
            }
        }
        if has_species
            && !is_population
            && let Some(erev) = values.get_mut(Mechanism::REVERSAL)
            && let Some(written) = density.get("erev")
        {
            *erev = self.reversal_potential(&channel, *erev, written.span);
        }
        let uniform = Use { mechanism: entry.mechanism, values };
        let needed = variant.law.parameters().len() + usize::from(is_settable);
        let parameter_of = |adjustment: &Adjustment| match (adjustment.attribute.as_str(), &adjustment.edit) {
            (SHIFT, _) if is_settable => Some((SHIFT.to_owned(), Dimension::VOLTAGE)),
            ("number", Edit::Factor(_)) if is_population => {
                Some((CONDUCTANCE.to_owned(), Dimension::CONDUCTANCE_DENSITY))
            }
            (attribute, _) => {
                let given = variant.law.parameters().iter().find(|given| given.attribute == attribute)?;
                Some((given.parameter.to_owned(), given.dimension))
            }
        };
        let paints =
            self.adjust_density(shape, element, paints(shape, region, uniform, &gradients, needed), parameter_of)?;
        Ok(Placed {
            id: density.id(),
            rival_key: channel.id().into(),
            ion: variant.species.clone(),
            paints,
            channel: Some(PlacedChannel { component: channel, variant }),
            entry,
            spread_over: is_population.then_some(area),
            is_non_uniform: !gradients.is_empty(),
            span: density.span,
        })
    }

    /// Returns the regions and values of a density after its adjustments, and marks the parameters of those as swept.
    /// `parameter_of` gives the name and the dimension of the parameter that one changes. It fails if that is none.
    fn adjust_density(
        &mut self,
        shape: &Shape,
        element: &Element,
        paints: Vec<(Region, Use)>,
        parameter_of: impl Fn(&Adjustment) -> Option<(String, Dimension)>,
    ) -> Result<Vec<(Region, Use)>> {
        let library = self.library;
        adjusted(library, &shape.morphology, element, paints, |used, adjustment| {
            let (parameter, dimension) = parameter_of(adjustment).ok_or_else(|| same_everywhere(adjustment))?;
            let value = used.values.get_mut(&parameter).ok_or_else(|| same_everywhere(adjustment))?;
            let read = |text: Text| Ok(SYSTEM.express(library.units.read_as(text, dimension)?, dimension));
            *value = edited(*value, adjustment, read)?;
            if !value.is_finite() {
                return Err(
                    Code::BadValue.at(adjustment.span, format!("this makes `{}` too large", adjustment.attribute))
                );
            }
            let written = Text { text: "", span: adjustment.span };
            library.report.note(check_conductance(&adjustment.attribute, &Typed::new(*value, dimension), written));
            self.catalogue.get_mut(used.mechanism).swept.insert(parameter);
            Ok(())
        })
    }

    /// Does what [`Self::density`] does, for a density whose type has all the equations.
    fn place_whole_density(
        &mut self,
        shape: &Shape<'a>,
        element: &'a Element,
        density: &Component<'a>,
        channel: &Component<'a>,
    ) -> Result<Placed<'a>> {
        let (entry, used) = self.whole_density(density, channel)?;
        let ion = match self.catalogue.get(entry.mechanism).currents.as_slice() {
            [only] => only.sum.ion().map(String::from),
            _ => None,
        };
        let parameters = Vec::from_iter(
            published::values(self.library, density, SYSTEM)?.into_iter().zip(used.values.keys().cloned()),
        );
        let parameter_of = |adjustment: &Adjustment| {
            let (given, name) = parameters.iter().find(|(given, _)| given.attribute == adjustment.attribute)?;
            Some((name.clone(), given.dimension))
        };
        let whole = vec![(region_of(self.library, shape, element)?, used)];
        let paints = self.adjust_density(shape, element, whole, parameter_of)?;
        Ok(Placed {
            id: density.id(),
            rival_key: channel.id().into(),
            ion,
            paints,
            channel: None,
            entry,
            spread_over: None,
            is_non_uniform: false,
            span: density.span,
        })
    }
}

/// This is a parameter whose value varies along the cell.
struct Varying {
    parameter: &'static str,
    /// This has its value on each piece that the gradient reaches.
    values: IndexMap<usize, f64>,
}

/// Reads the `<variableParameter>`s of a density of a core type. It warns if two set the same parameter, and fails on
/// any other child.
fn gradients(
    library: &Library,
    shape: &Shape,
    element: &Element,
    density: &Component,
    law: Law,
) -> Result<Vec<Varying>> {
    let mut gradients: Vec<Varying> = Vec::new();
    let mut first_repeat = None;
    for child in density.child_elements() {
        if child.name != "variableParameter" {
            return Err(unknown_child(child, element, ["variableParameter"].into_iter()));
        }
        let gradient =
            varying(library, shape, raw::VariableParameter(child).checked(library.report), law.parameters())?;
        if gradients.iter().any(|earlier| earlier.parameter == gradient.parameter) {
            first_repeat.get_or_insert(child.span);
        }
        gradients.push(gradient);
    }
    if let Some(span) = first_repeat {
        let what = "keeps only the last <variableParameter> of a density";
        library.report.add(accident(span, what, "give each a density of its own"));
    }
    Ok(gradients)
}

/// Returns the regions of a density, each with its values. With gradients, the pieces that have equal values make one
/// region, and a piece is left out unless it has all `needed` values.
fn paints(shape: &Shape, region: Region, uniform: Use, gradients: &[Varying], needed: usize) -> Vec<(Region, Use)> {
    if gradients.is_empty() {
        return vec![(region, uniform)];
    }
    let mut alike: IndexMap<Vec<(String, u64)>, (Extent, Use)> = IndexMap::new();
    for piece in 0..shape.morphology.pieces.len() {
        let mut here = uniform.clone();
        let varied: Vec<_> = gradients
            .iter()
            .filter_map(|gradient| Some((gradient.parameter.to_owned(), *gradient.values.get(&piece)?)))
            .collect();
        let is_reached = !varied.is_empty() || region.extent.contains(&piece);
        here.values.extend(varied);
        if is_reached && here.values.len() == needed {
            let key = here.values.iter().map(|(name, value)| (name.clone(), value.to_bits())).collect();
            alike.entry(key).or_insert_with(|| (Extent::new(), here)).0.insert(piece);
        }
    }
    alike.into_values().map(|(extent, values)| (Region { name: RegionName::Unnamed, extent }, values)).collect()
}

/// Evaluates a `<variableParameter>` in the middle of each compartment that it covers. It must set one of `of_law`. It
/// warns where the export to NEURON gives other values. It fails if the value reads another variable than its
/// parameter's, or is not finite.
fn varying(library: &Library, shape: &Shape, raw: raw::VariableParameter, of_law: &[LawParameter]) -> Result<Varying> {
    let name = raw.parameter()?;
    let given = of_law.iter().find(|given| given.attribute == name.text).ok_or_else(|| {
        let error =
            Code::Unsupported.at(name.span, format!("`{name}` cannot vary along a cell in this kind of density"));
        error.suggest(name.text, of_law.iter().map(|given| given.attribute))
    })?;
    let missing = || Code::Missing.at(raw.0.span, "<variableParameter> needs <inhomogeneousValue>");
    let rule = raw.inhomogeneous_value().ok_or_else(missing)?.checked(library.report);
    let gradient = shape.gradient(rule.inhomogeneous_parameter()?)?;
    let text = rule.value()?;
    let mut lookup = |name: Text| {
        if name.text != gradient.variable {
            return Err(
                Code::UnknownVariable.at(name.span, format!("the only variable here is `{}`", gradient.variable))
            );
        }
        Ok(Typed::new(Expr::named(name.text), Dimension::NONE))
    };
    let expr = Typing::new(library, SYSTEM, Reference::Neuron).with_step_at_zero(1.0).value(text, &mut lookup)?.expr;

    // For these laws, the export puts the factor of the unit in front of the text, with no brackets.
    if of_law.len() == 1 && is_bare_sum(text.text) {
        library.report.add(accident(
            text.span,
            "converts the unit of only the first term of this sum",
            "put it in brackets",
        ));
    }

    let morphology = &shape.morphology;
    // These are the path lengths to the start, the middle and the end of a piece's compartment.
    let distance = |piece: &usize| morphology.compartments[morphology.pieces[*piece].compartment].distance;
    let domain = shape.region(gradient.group)?.extent;
    let nearest = domain.iter().map(|piece| distance(piece)[0]).fold(f64::INFINITY, f64::min);
    let origin = if gradient.starts_at_zero && nearest.is_finite() { nearest } else { 0.0 };
    let farthest = domain.iter().map(|piece| distance(piece)[2]).fold(1.0, f64::max);
    let scale = if gradient.ends_at_one { farthest - origin } else { 1.0 };

    // The pieces of a compartment follow each other, and have one value.
    let mut values = IndexMap::new();
    let mut last_position = f64::NAN;
    let mut last_value = 0.0;
    let extent = region_of(library, shape, raw.0)?.extent;
    if !extent.is_subset(&domain) {
        let what = format!("sets this value only on `{}`, which has the <inhomogeneousParameter>", gradient.group);
        library.report.add(accident(raw.0.span, &what, "use a parameter of the same segment group"));
    }
    for piece in extent {
        let at = (distance(&piece)[1] - origin) / scale;
        let not_finite =
            || Code::BadValue.at(text.span, format!("this has no finite value at {} = {at}", gradient.variable));
        if at != last_position {
            let value = expr.evaluate(|_| Some(at)).filter(|value| value.is_finite()).ok_or_else(not_finite)?;
            last_position = at;
            last_value = SYSTEM.express(value, given.dimension);
        }
        values.insert(piece, last_value);
    }
    Ok(Varying { parameter: given.parameter, values })
}

/// Returns whether an expression has a `+` or `-` between two terms, outside all brackets.
fn is_bare_sum(text: &str) -> bool {
    let whole = syntax::parse(
        Text { text, span: Span::new(Default::default(), 0..text.len()) },
        Reference::Neuron,
        &Report::default(),
    );
    whole.is_ok_and(|syntax| {
        matches!(syntax.form, Form::Binary(Op::Add | Op::Sub, ..)) && syntax.span.range().len() == text.len()
    })
}
