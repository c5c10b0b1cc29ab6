//! Decides which attributes of which elements a change reaches.
//!
//! A path is read in several ways, and the first that finds something counts. An attribute that an element has comes
//! first, then a constant, then the densities of a channel or an ion, and last an attribute that is left at its default.

use std::collections::HashSet;

use nmlcc_base::{Code, Diagnostic, Report, Result};

use super::change::{Aspect, Change, Step};
use super::densities::{AMOUNT, PROPERTIES, varies};
use super::index::{Index, TEMPERATURE, WEIGHT, name_of, of_connections, takes_weight};
use crate::source::adjustments::Edit;
use crate::source::element::Element;
use crate::source::number::split_quantity;

/// One attribute that a change reaches.
pub struct Target<'a> {
    pub element: &'a Element,
    pub attribute: String,
    pub edit: Edit,
}

/// All that a change reaches.
pub struct Targets<'a> {
    pub all: Vec<Target<'a>>,
    /// The path names the one element itself, and not by a wildcard, a channel or an ion.
    pub is_exact: bool,
}

/// Which attributes of an element count in one reading of a path.
#[derive(Clone, Copy, PartialEq)]
enum Attributes {
    Present,
    /// Besides those, the ones that vary along a cell, and `condDensity` for any amount of a channel.
    OfDensities,
    Declared,
}

/// The search for the targets of one change.
pub struct Search<'s, 'a> {
    pub index: &'s Index<'a>,
    pub change: &'s Change<'s>,
    pub report: &'s Report,
}

impl<'a> Search<'_, 'a> {
    /// Returns the targets. It fails if there are none, or if a path with no wildcard fits elements that differ.
    pub fn targets(&self) -> Result<Targets<'a>> {
        let Self { index, change, .. } = *self;
        change.groups.as_ref().map(|groups| index.check_groups(groups)).transpose()?;
        // In an `.eqs` file, `type_1` is still the same parameter as `type`.
        let is_translated = index.documents.is_equations() && !change.name.ends_with("_1");
        let name = if is_translated { nmlcc_equations::translated_name(change.name) } else { change.name.into() };
        if !change.steps.is_empty() {
            return self.along(&change.steps, &name);
        }
        if let Some(constants) = self.constants(&[], change.name).or_else(|| self.constants(&[], &name)) {
            return Ok(constants);
        }
        if name == TEMPERATURE && change.groups.is_none() {
            // The root keeps it for a network that has none, and for a cell that has no network.
            let holders = index.top_level().filter(|element| element.get(TEMPERATURE).is_some());
            let main = index.roots.iter().find(|root| index.documents.entries.first() == Some(&root.span));
            return Ok(self.all_of(holders.chain(main.copied()).collect(), TEMPERATURE, true));
        }
        if change.is_factor() {
            let is_property = PROPERTIES.iter().any(|[tag, ..]| *tag == change.name);
            let of_densities = self.along(&[Step::new(change.name)], AMOUNT);
            return of_densities.map_err(|error| if is_property { index.lone_name(change) } else { error });
        }
        Err(index.lone_name(change))
    }

    /// Returns the targets of some steps and an attribute, and warns if a name may have meant more.
    fn along(&self, steps: &[Step], attribute: &str) -> Result<Targets<'a>> {
        self.first_found(steps, attribute).inspect(|targets| self.warn_of_namesakes(targets, steps))
    }

    /// Returns the targets of some steps and an attribute, in the first reading that has any.
    fn first_found(&self, steps: &[Step], attribute: &str) -> Result<Targets<'a>> {
        let Self { index, change, .. } = *self;
        let is_exact = steps.iter().all(Step::is_plain) && change.groups.is_none();
        let first_reading =
            self.read(steps, attribute, if is_exact { Attributes::Present } else { Attributes::OfDensities });
        if !matches!(first_reading, Ok(Some(_)))
            && let Some(constants) = self.constants(steps, attribute)
        {
            return Ok(constants);
        }
        if let Some(targets) = first_reading? {
            return Ok(targets);
        }
        let mut readings = vec![steps.to_vec()];
        for aspect in [Aspect::Channel, Aspect::Ion].into_iter().filter(|_| steps.last().is_some_and(Step::is_plain)) {
            readings.push(with_aspect(steps, aspect));
        }
        for attributes in [Attributes::OfDensities, Attributes::Declared] {
            for steps in &readings {
                if let Some(targets) = self.read(steps, attribute, attributes)? {
                    return Ok(targets);
                }
            }
        }
        Err(index.miss(change, steps, attribute))
    }

    /// Returns the targets in one reading, or `None` if it has none.
    fn read(&self, steps: &[Step], attribute: &str, attributes: Attributes) -> Result<Option<Targets<'a>>> {
        let Self { index, change, .. } = *self;
        let is_any_amount =
            |element| attributes == Attributes::OfDensities && attribute == AMOUNT && index.is_density(element);
        let givers = if attributes == Attributes::Declared { index.givers_of(attribute) } else { Vec::new() };
        let users_of = |component| index.users_among(&givers, component);
        let has_attribute = |element: &'a Element| match attributes {
            _ if change.groups.is_some() && !index.is_on_membrane(element) => false,
            Attributes::Declared => {
                index.declared_attributes(element).contains(&attribute) || !users_of(element).is_empty()
            }
            _ if index.attributes(element).contains(&attribute) => true,
            Attributes::OfDensities => is_any_amount(element) || varies(element, attribute),
            Attributes::Present => false,
        };
        let mut elements = index.named(steps, has_attribute, change.path.span)?;
        let is_exact = steps.iter().all(Step::is_plain) && change.groups.is_none();
        if let Some(last) = steps.last().filter(|_| is_exact) {
            elements = index.only_one(elements, last, change.path.span)?;
        }
        // The weight of a connection or an input beats the default of its component's type.
        let or_itself = |element| Some(users_of(element)).filter(|users| !users.is_empty()).unwrap_or(vec![element]);
        let elements = Vec::from_iter(elements.into_iter().flat_map(or_itself));
        let (densities, others) = elements.into_iter().partition::<Vec<_>, _>(|element| is_any_amount(element));
        let mut targets = self.all_of(others, attribute, is_exact);
        let (amounts, faults): (Vec<_>, Vec<_>) =
            densities.into_iter().map(|density| self.amount(density)).partition(Result::is_ok);
        targets.all.extend(amounts.into_iter().flatten());
        for fault in faults.into_iter().filter_map(Result::err) {
            if targets.all.is_empty() {
                return Err(fault);
            }
            self.report.add(Diagnostic { code: Code::NoEffect, ..fault }.hint("it is left as it is"));
        }
        Ok((!targets.all.is_empty()).then_some(targets))
    }

    /// Returns the amount of a density as a target. It fails if the density has none that the change can be made to.
    fn amount(&self, density: &'a Element) -> Result<Target<'a>> {
        let Self { index, change, .. } = *self;
        let error = || {
            let error = Code::BadPath.at(change.path.span, format!("`{}` has no `{AMOUNT}`", name_of(density)));
            error.see(density.span, "it is here")
        };
        let lacking = || error().hint(format!("it has {}", index.attributes(density).join(", ")));
        let attribute = index.amount_of(density).ok_or_else(lacking)?;
        let edit = match &change.edit {
            Edit::Value(value) if attribute != AMOUNT => match split_quantity(value) {
                Some((0.0, _)) => Edit::Factor(0.0),
                _ => return Err(error().hint(format!("set its `{attribute}`, or give a factor"))),
            },
            edit => edit.clone(),
        };
        Ok(Target { element: density, attribute: attribute.into(), edit })
    }

    /// Makes targets of an attribute of some elements. It leaves out the connections of a projection that is among
    /// them, and each element that inherits the attribute from another of them, since no factor may count twice.
    fn all_of(&self, mut elements: Vec<&'a Element>, attribute: &str, is_exact: bool) -> Targets<'a> {
        let mut spans = HashSet::new();
        elements.retain(|element| spans.insert(element.span));
        let passes_on = |element: &&&Element| {
            of_connections(element).contains(&attribute) || (attribute == WEIGHT && takes_weight(element))
        };
        let rows = HashSet::<_>::from_iter(
            elements.iter().filter(passes_on).flat_map(|list| &list.children).map(|row| row.span),
        );
        let inherits = |element: &'a Element| {
            let giver = self.index.layers(element).find(|layer| layer.get(attribute).is_some());
            giver.is_some_and(|giver| giver.span != element.span && spans.contains(&giver.span))
                && !element.details().varying_parameters.iter().any(|name| name == attribute)
        };
        let is_by_place = self.change.groups.is_some();
        elements.retain(|element| {
            !rows.contains(&element.span) && (is_by_place || !self.change.is_factor() || !inherits(element))
        });
        let target = |element| Target { element, attribute: attribute.into(), edit: self.change.edit.clone() };
        Targets { all: elements.into_iter().map(target).collect(), is_exact }
    }

    fn constants(&self, steps: &[Step], name: &str) -> Option<Targets<'a>> {
        let constants = self.index.constants(steps, name);
        let is_exact = steps.iter().chain([&Step::new(name)]).all(Step::is_plain);
        (!constants.is_empty() && self.change.groups.is_none()).then(|| self.all_of(constants, "value", is_exact))
    }

    /// Warns if a factor or a change of some groups has reached densities by a name that a channel or an ion with other
    /// densities has too.
    fn warn_of_namesakes(&self, targets: &Targets<'a>, steps: &[Step]) {
        let Self { index, change, report } = *self;
        let Some(step) = steps.last().filter(|step| step.is_plain()) else { return };
        let is_drug = change.is_factor() || change.groups.is_some();
        if !is_drug || !targets.all.iter().any(|target| index.is_density(target.element)) {
            return;
        }
        let is_left_out = |density: &'a Element| {
            let could_change = |target: &Target<'a>| match Some(&*target.attribute) == index.amount_of(target.element) {
                true => change.is_factor() && index.amount_of(density).is_some(),
                false => index.stated(density, &target.attribute).is_some(),
            };
            targets.all.iter().all(|target| target.element.span != density.span) && targets.all.iter().any(could_change)
        };
        for (aspect, word) in [(Aspect::Channel, "channel"), (Aspect::Ion, "ion")] {
            let left_out = index.named(&with_aspect(steps, aspect), is_left_out, change.path.span).unwrap_or_default();
            if let Some(other) = left_out.first() {
                let message = format!("this does not reach all densities of the {word} `{}`", step.text);
                let warning = Code::NoEffect.at(change.path.span, message).see(other.span, "this one stays as it is");
                return report.add(warning.hint(format!("`{word}:{}` names them all", step.text)));
            }
        }
    }
}

/// Returns some steps, with the last one compared with another aspect of an element.
fn with_aspect<'t>(steps: &[Step<'t>], aspect: Aspect) -> Vec<Step<'t>> {
    let mut steps = steps.to_vec();
    if let Some(last) = steps.last_mut() {
        last.aspect = aspect;
    }
    steps
}
