//! Finds the cells that a stimulus goes to, and its places on them.

use super::keys::Keys;
use crate::lower::cell::Lowered;
use crate::lower::network::{CellRef, NetworkBuilder, Place};
use crate::model::{CellTypeId, Location, Part, Site};
use crate::neuroml::{Reach, Shape};
use crate::source::random::uniform;
use crate::source::{Code, Result, Text};
use crate::units::shortest;

/// A hint names no more than this many groups or populations.
const MOST_NAMED: usize = 12;

/// A point of a segment.
#[derive(Clone, Copy)]
pub struct Spot {
    /// The index of the segment.
    pub segment: usize,
    pub fraction: f64,
}

/// Joins some names for a hint.
pub fn listed<'n>(names: impl IntoIterator<Item = &'n str>) -> String {
    let names = Vec::from_iter(names);
    match names.split_at_checked(MOST_NAMED) {
        Some((first, [_, ..])) => format!("{} and {} more", first.join(", "), names.len() - MOST_NAMED),
        _ => names.join(", "),
    }
}

impl NetworkBuilder<'_, '_, '_> {
    /// Returns the cells that `to` names, or else those of the only population that takes a stimulus. There is a list
    /// for each population. It fails if there are none, or if it is not clear which are meant.
    pub(super) fn targets(&self, keys: Keys) -> Result<Vec<Vec<CellRef>>> {
        let populations = self.network.populations.iter();
        let open = Vec::from_iter(populations.filter(|population| !self.is_spike_source(population.cell)));
        let choices = || {
            format!(
                "`to=` takes one of these, or some of its cells as in `pop[0]`: {}",
                listed(open.iter().map(|population| &*population.id))
            )
        };
        let mut likely = open.clone();
        likely.retain(|population| open.len() == 1 || self.lowerer.usual_inlet(population.cell).is_some());
        let mut targets = match (keys.get("to"), &likely[..]) {
            (Some(pattern), _) => self.cells_matching(pattern)?,
            (None, [only]) => {
                vec![Vec::from_iter((0..only.size).map(|n| CellRef { gid: only.first_gid + n, cell: only.cell }))]
            }
            (None, []) if open.is_empty() => {
                return Err(Code::Missing.at(keys.span(), "the model has no cell that takes a stimulus"));
            }
            (None, _) => {
                let error = Code::Missing.at(keys.span(), "it is not clear which population gets this stimulus");
                return Err(error.hint(choices()).hint("--cell runs one cell alone"));
            }
        };
        targets.retain(|cells| cells.first().is_some_and(|first| !self.is_spike_source(first.cell)));
        if targets.is_empty() {
            let span = keys.get("to").map_or(keys.span(), |to| to.span);
            return Err(Code::BadPath.at(span, "this names no cell that takes a stimulus").hint(choices()));
        }
        Ok(targets)
    }

    /// Returns the one point that a stimulus names on a type of cell, which is the soma unless it names another.
    /// It fails if the cell has no such point.
    pub(super) fn spot(&self, keys: Keys, cell: CellTypeId) -> Result<Spot> {
        keys.exclude("segment", &["group", "distance"])?;
        keys.exclude("fraction", &["group", "distance"])?;
        let fraction = keys.get("fraction").map_or(Ok(0.5), Text::fraction)?;
        let Lowered::Cable(cable) = &self.lowerer.infos[cell].lowered else {
            let is_centre = |key: &&str| match (*key, keys.get(key)) {
                (_, None) => true,
                ("segment", Some(id)) => id.index().is_ok_and(|id| id == 0),
                (key, Some(value)) => key == "group" && value.text == "all",
            };
            return match ["segment", "group", "distance", "nearest", "farthest"].iter().find(|key| !is_centre(key)) {
                Some(key) => {
                    let message = format!("`{}` is a point cell, so it has no `{key}`", self.lowerer.cells[cell].label);
                    Err(Code::WrongType.at(keys.require(key)?.span, message))
                }
                None => Ok(Spot { segment: 0, fraction }),
            };
        };
        let shape = &cable.shape;
        if let Some(id) = keys.get("segment") {
            return Ok(Spot { segment: shape.segment(id)?, fraction });
        }
        if keys.get("group").is_none() && keys.get("distance").is_none() {
            return Ok(Spot { segment: soma(shape), fraction });
        }
        let mut reaches = reaches(shape, keys.get("group"))?;
        // An electrode at a distance is meant for a dendrite, unless it names a group.
        let parts = shape.morphology.parts();
        if keys.get("group").is_none() && reaches.iter().any(|reach| parts[reach.segment] == Part::Dendrite) {
            reaches.retain(|reach| parts[reach.segment] != Part::Axon);
        }
        let [nearest, farthest] = Reach::range_of(&reaches);
        let distance = keys.micrometres("distance")?.unwrap_or((nearest + farthest) / 2.0);
        let crossings = reaches.iter().filter_map(|reach| Some((reach, reach.fraction_at(distance)?)));
        let thickest =
            crossings.rev().max_by(|(a, at_a), (b, at_b)| a.diameter_at(*at_a).total_cmp(&b.diameter_at(*at_b)));
        let (reach, fraction) = thickest.ok_or_else(|| {
            let span = keys.get("distance").or(keys.get("group")).map_or(keys.span(), |text| text.span);
            let message = format!("no point of this group is {} µm from the soma", shortest(distance.round()));
            Code::BadValue.at(span, message).hint(format!("it reaches from {nearest:.1} to {farthest:.1} µm"))
        })?;
        Ok(Spot { segment: reach.segment, fraction })
    }

    /// Returns the membrane over which some synapses are spread, or `None` if they all lie at one point.
    /// It fails if it has no area.
    pub(super) fn membrane(&self, keys: Keys, cell: CellTypeId) -> Result<Option<Membrane>> {
        for key in ["segment", "fraction", "distance"] {
            keys.exclude(key, &["nearest", "farthest"])?;
        }
        let Lowered::Cable(cable) = &self.lowerer.infos[cell].lowered else { return Ok(None) };
        if ["segment", "fraction", "distance"].iter().any(|key| keys.get(key).is_some()) {
            return Ok(None);
        }
        let mut reaches = reaches(&cable.shape, keys.get("group"))?;
        let parts = cable.shape.morphology.parts();
        if keys.get("group").is_none() && reaches.iter().any(|reach| parts[reach.segment] != Part::Axon) {
            reaches.retain(|reach| parts[reach.segment] != Part::Axon);
        }
        let band = [keys.micrometres("nearest")?.unwrap_or(0.0), keys.micrometres("farthest")?.unwrap_or(f64::MAX)];
        let mut total = 0.0;
        let parts = reaches.iter().filter_map(|reach| reach.within(band)).filter(|part| part.area() > 0.0);
        let parts = Vec::from_iter(parts.map(|part| {
            total += part.area();
            (total, part)
        }));
        if parts.is_empty() {
            let [nearest, farthest] = Reach::range_of(&reaches);
            let error = Code::BadValue.at(keys.span(), "there is no membrane here to put synapses on");
            return Err(error.hint(format!("the group reaches from {nearest:.1} to {farthest:.1} µm")));
        }
        Ok(Some(Membrane { parts, total }))
    }

    /// Returns a point of a type of cell as a place on one such cell.
    pub(super) fn place_at(&self, CellRef { gid, cell }: CellRef, Spot { segment, fraction }: Spot) -> Place {
        let (location, compartment) = match &self.lowerer.infos[cell].lowered {
            Lowered::Cable(cable) => (cable.shape.site(segment, fraction), cable.shape.compartment(segment, fraction)),
            _ => (Location::CENTRE, 0),
        };
        Place { cell, site: Site { gid, location }, segment, compartment, list: 0 }
    }
}

/// Some of a cell's membrane.
pub struct Membrane {
    /// Each part, with its area and that of all before it.
    parts: Vec<(f64, Reach)>,
    total: f64,
}

impl Membrane {
    /// Returns the point that a random key picks. All of the area is as likely.
    pub fn pick(&self, key: u64) -> Spot {
        let area = uniform(key) * self.total;
        let (through, part) = &self.parts[self.parts.partition_point(|(sum, _)| *sum < area).min(self.parts.len() - 1)];
        Spot { segment: part.segment, fraction: part.fraction_with_share(1.0 - (through - area) / part.area()) }
    }
}

/// Returns the default segment if that is of the soma, and else the middle one of those that are.
fn soma(shape: &Shape) -> usize {
    let parts = shape.morphology.parts();
    let soma = Vec::from_iter((0..parts.len()).filter(|&segment| parts[segment] == Part::Soma));
    let default = shape.default_segment();
    if soma.is_empty() || soma.contains(&default) { default } else { soma[soma.len() / 2] }
}

/// Returns the stretches of a group, or of the whole cell. It fails for an unknown or an empty group.
fn reaches(shape: &Shape, group: Option<Text>) -> Result<Vec<Reach>> {
    let groups = &shape.morphology.groups;
    let mut reaches = shape.reaches();
    let Some(id) = group.filter(|id| id.text != "all") else { return Ok(reaches) };
    let Some(group) = groups.get(id.text) else {
        let mut names = Vec::from_iter(groups.keys().map(String::as_str));
        names.sort_by_key(|name| std::cmp::Reverse(groups[*name].segments.len()));
        let longer = names.iter().filter(|name| name.starts_with(id.text)).min_by_key(|name| name.len());
        let error = Code::UnknownId.at(id.span, format!("the cell has no segment group `{id}`"));
        let error = match longer {
            Some(meant) => error.hint(format!("did you mean `{meant}`?")),
            None => error.suggest(id.text, &names),
        };
        let whole = (!groups.contains_key("all")).then_some("all");
        return Err(error.hint(format!("it has {}", listed(whole.into_iter().chain(names)))));
    };
    reaches.retain(|reach| group.segments.binary_search(&reach.segment).is_ok());
    if reaches.is_empty() {
        return Err(Code::BadValue.at(id.span, format!("the group `{id}` has no membrane")));
    }
    Ok(reaches)
}
