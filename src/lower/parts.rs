//! Lowers the channels, pools, synapses and inputs of the files, whether or not a cell uses them.

use super::cell::role::Role;
use super::cell::whole_density::is_bare;
use super::lowerer::Lowerer;
use super::options::Goal;
use crate::lems::Component;
use crate::source::{Code, Diagnostic, Result};

impl<'a> Lowerer<'a, '_> {
    /// Adds a mechanism for each part in the files, with the variants that their cells need.
    /// It lowers each `<cell>` too, and reports each fault.
    pub(super) fn add_all_mechanisms(&mut self) {
        let library = self.library;
        let report = library.report;
        // Cells decide which variants of channels and pools are needed.
        for cell in library.components().filter(|component| component.ty.is_a("cell")) {
            self.first_concentrations.clear();
            report.keep(self.cell(&cell));
        }
        // A simulation's cells can be converted whatever is wrong with the parts that they do not use.
        let are_parts_optional = self.has_simulation() && self.goal == Goal::Mechanisms && !self.cells.is_empty();
        let is_checked = |part: &Component| part.ty.rules.is_checked_on_its_cells && part.ty.is_a("basePointCurrent");
        for part in library.components() {
            if self.goal == Goal::Parts && is_checked(&part) {
                continue;
            }
            if are_parts_optional {
                self.optionally(|lowerer| report.note(lowerer.add_plain_part(&part)));
            } else {
                report.note(self.add_plain_part(&part));
            }
        }
    }

    /// Adds the mechanism that a part has outside any cell. It does nothing for other kinds of component.
    /// Where parts are only checked or drawn, it is no error that a part cannot work without its cell.
    fn add_plain_part(&mut self, part: &Component<'a>) -> Result<()> {
        let is_converted = self.goal == Goal::Mechanisms;
        let is_foreign = part.details().written_parameters.is_some();
        let result = if is_bare(part) {
            Ok(())
        } else if part.ty.is_a("baseChannelDensity") {
            self.add_plain_density(part)
        } else if part.ty.is_a("baseIonChannel") {
            self.add_plain_channel(part)
        } else if part.ty.is_a("concentrationModel") {
            self.add_plain_pool(part)
        } else if part.ty.is_a("baseSynapse") {
            self.add_plain_synapse(part)
        } else if (is_foreign || !is_converted) && part.ty.is_a("basePointCurrent") {
            self.device(part, Role::Input, None).map(drop)
        } else {
            Ok(())
        };
        match result {
            Err(error) if !is_converted && needs_its_cell(part, &error) => Ok(()),
            result => result,
        }
    }
}

/// Returns whether an error may arise only because a part was lowered without the cell that it is meant for.
fn needs_its_cell(part: &Component, error: &Diagnostic) -> bool {
    match error.code {
        Code::UnmetRequirement | Code::WrongType => true,
        // Only a point cell shows more than its voltage to a peer.
        Code::Unsupported => !part.ty.peers.is_empty(),
        _ => false,
    }
}
