//! The numbers of a running simulation, as the driver's `run.py` addresses them.

use serde::Serialize;

use crate::model::{MechanismId, Site};
use crate::target::arbor::plan::Plan;

/// One number that the driver can change. It can also read the first three kinds.
#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Target<'a> {
    Voltage {
        gid: u32,
        branch: u32,
        position: f64,
    },
    /// A state or a parameter of a channel, a pool or a point cell.
    Density {
        mechanism: &'a str,
        name: &'a str,
        gid: u32,
        branch: u32,
        position: f64,
    },
    /// A state or a parameter of the placement that has this number on its cell.
    Placement {
        mechanism: &'a str,
        name: &'a str,
        gid: u32,
        number: u32,
    },
    /// The weight of the events of a row in the table of connections.
    ConnectionWeight {
        row: u32,
    },
    /// The weight of the events that a placement gets at fixed times.
    InputWeight {
        gid: u32,
        number: u32,
    },
    /// A parameter of one of the clamps in the settings.
    Clamp {
        row: usize,
        name: &'a str,
    },
    /// A parameter of a row in the table of clamps.
    ClampInTable {
        row: usize,
        name: &'a str,
    },
}

impl Target<'_> {
    pub fn voltage(site: Site) -> Self {
        Self::Voltage { gid: site.gid, branch: site.location.branch, position: site.location.position }
    }
}

/// One of Arbor's instances of a kernel.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Holder {
    pub kernel: MechanismId,
    pub site: Site,
    /// Its number among the placements of its cell, unless it is a density.
    pub placement: Option<u32>,
}

impl Holder {
    /// Returns its state or parameter that has this name in the kernel.
    pub fn target<'a>(self, plan: &'a Plan, name: &'a str) -> Target<'a> {
        let (mechanism, Site { gid, location }) = (&plan.kernels[self.kernel].name, self.site);
        match self.placement {
            Some(number) => Target::Placement { mechanism, name, gid, number },
            None => Target::Density { mechanism, name, gid, branch: location.branch, position: location.position },
        }
    }
}
