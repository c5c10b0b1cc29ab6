//! Fills the matrices of a plan's projections for the cells of each part.

use index_vec::IndexVec;
use indexmap::IndexMap;

use super::layout::Layout;
use super::matrix::Entry;
use super::part::{Cells, Part};
use super::places::PartId;
use super::products::{Products, Terminals, WeightRows};
use super::wiring::Weights;
use crate::expr::{Expr, Symbol};
use crate::model::{Contact, Mechanism};
use crate::passes::synapses::Product;
use crate::target::direct::{Address, Plan, Projection};

/// Gives the first stage of each block in each part the products of its projections, in place of any that it had.
pub fn add_products(plan: &Plan, layout: &Layout, weights: &Weights, parts: &mut IndexVec<PartId, Part>) {
    for stage in parts.iter_mut().flat_map(|part| &mut part.stages) {
        stage.products.clear();
    }
    for projection in &plan.projections {
        let mut by_matrix: IndexMap<&Expr, Vec<&Product>> = IndexMap::new();
        for product in &projection.divided.products {
            by_matrix.entry(&product.coefficient).or_default().push(product);
        }
        let cells = plan.units[projection.receivers].program;
        for (coefficient, products) in by_matrix {
            for (index, part) in parts.iter_mut_enumerated() {
                let has_cells = |of_stage: &Cells| matches!(of_stage, Cells::Table { index, .. } if *index == cells);
                let Some(stage) = part.stages.iter_mut().find(|stage| has_cells(&stage.cells)) else { continue };
                let rows = Filler { plan, layout, weights, projection, part: index }.rows(coefficient);
                stage.products.push(Products::new(terminals(plan, projection, &products), rows));
            }
        }
    }
}

/// Finds the columns of some products of a projection, which have one matrix.
fn terminals(plan: &Plan, projection: &Projection, products: &[&Product]) -> Terminals {
    let (receivers, senders) = (&plan.units[projection.receivers], projection.senders.map(|group| &plan.units[group]));
    let with_factor = products
        .iter()
        .filter_map(|Product { factor, total, .. }| Some((senders?.passed[factor.as_ref()?], receivers.passed[total])));
    let (factors, totals) = with_factor.unzip();
    let of_weights = products.iter().find(|product| product.factor.is_none());
    let total_of_weights = of_weights.map(|product| receivers.passed[&product.total]);
    Terminals {
        cells: receivers.program,
        senders: senders.map(|unit| unit.program),
        factors,
        totals,
        total_of_weights,
        cells_reached: projection.cells_reached,
        column_size: plan.programs[receivers.program].matrices,
        follows_events: senders.is_some_and(|unit| unit.peers.is_empty() && unit.feeds.is_empty()),
    }
}

/// The synapses of one projection on the cells of one part.
struct Filler<'a> {
    plan: &'a Plan,
    layout: &'a Layout,
    weights: &'a Weights,
    projection: &'a Projection,
    part: PartId,
}

impl Filler<'_> {
    /// Returns the value of a coefficient in each synapse, in the row of its cell and the column of its sender.
    fn rows(&self, coefficient: &Expr) -> WeightRows {
        let Self { plan, layout, weights, projection, part } = *self;
        let first_gid = plan.groups[projection.receivers].members[0].gid;
        let here = || {
            projection.ties.iter().filter_map(move |tie| {
                let contact = plan.contacts().at(tie.contact);
                let place =
                    layout.place(plan, Address { group: projection.receivers, member: contact.gid - first_gid });
                (place.part == part).then_some((place.slot, tie, contact))
            })
        };
        let columns = projection.senders.map(|group| &layout.slots_of_senders(group)[part]);
        let entries = here().map(|(slot, tie, contact)| {
            let contact = Contact { weight: weights.of(tie.contact as usize, contact.weight), ..contact };
            let column = columns.map_or(tie.sender, |slots| slots[tie.sender as usize]);
            (slot, Entry { column, weight: self.value_of(coefficient, contact) })
        });
        WeightRows::of(here().map(|(slot, ..)| slot), entries)
    }

    /// Works out a coefficient for one synapse.
    #[inline]
    fn value_of(&self, coefficient: &Expr, Contact { device, weight, .. }: Contact) -> f64 {
        let simulation = &self.plan.simulation;
        let lookup = |symbol: &Symbol| match symbol {
            Symbol::Step => Some(simulation.step),
            Symbol::Celsius => Some(simulation.network.celsius),
            _ if symbol.name()? == Mechanism::WEIGHT => Some(weight),
            _ => simulation.network.devices[device].mechanism.values.get(symbol.name()?).copied(),
        };
        let simple = coefficient.as_number().or_else(|| lookup(coefficient.as_symbol()?));
        simple.or_else(|| coefficient.evaluate(lookup)).unwrap_or(f64::NAN)
    }
}
