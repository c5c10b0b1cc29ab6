//! Makes one section of the contours of a soma.

use std::ops::RangeInclusive;

use nmlcc_base::{Code, Report, Result};

use super::contour::Contour;
use crate::morphology::tracing::{Branch, Type};

/// A tree may start this far outside the box around the soma, in µm.
const MARGIN: f64 = 0.5;

/// Returns the soma, if there is a contour. One contour is turned about its long axis, and each of a stack becomes a
/// circle. It warns if a stack does not rise or fall along z. It fails if a contour lies apart from the one before it.
pub fn branch(contours: &[Contour], report: &Report) -> Result<Option<Branch>> {
    let points = match contours {
        [] => return Ok(None),
        [only] => only.revolved()?,
        stack => {
            check_stack(stack, report)?;
            stack.iter().map(Contour::as_circle).collect()
        }
    };
    Ok(Some(Branch { kind: Type::SOMA, points, parent: None, span: contours[0].span }))
}

/// Returns the ranges of x and y within which a tree counts as starting at the soma.
pub fn surroundings(contours: &[Contour]) -> [RangeInclusive<f64>; 2] {
    [0, 1].map(|axis| {
        let extents = contours.iter().map(|contour| contour.extent(axis));
        let whole = extents.reduce(|all, next| all.start.min(next.start)..all.end.max(next.end)).unwrap_or_default();
        whole.start - MARGIN..=whole.end + MARGIN
    })
}

fn check_stack(stack: &[Contour], report: &Report) -> Result<()> {
    let rise = |lower: &Contour, upper: &Contour| upper.corners[0][2] - lower.corners[0][2];
    let mut disordered = None;
    for (before, contour) in stack.iter().zip(&stack[1..]) {
        let is_apart = |axis| {
            let (first, second) = (before.extent(axis), contour.extent(axis));
            first.start > second.end || second.start > first.end
        };
        if is_apart(0) || is_apart(1) {
            let error = Code::BadMorphology.at(contour.span, "this is a second soma, so the file is not one cell");
            return Err(error.see(before.span, "it does not overlap this contour").hint("keep one cell in each file"));
        }
        if rise(before, contour) * rise(&stack[0], &stack[1]) <= 0.0 {
            disordered.get_or_insert(contour.span);
        }
    }
    if let Some(span) = disordered {
        let warning = Code::Approximation.at(span, "the contours of the soma are not in order along z");
        report.add(warning.hint("as in Import3d, they are joined in the order of the file, so check the soma's area"));
    }
    Ok(())
}
