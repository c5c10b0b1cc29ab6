//! Checks that the rows of an SWC file form one tree, and puts each after its parent.

use std::collections::HashMap;

use nmlcc_base::{Code, Result, Span};

use super::rows::Row;
use crate::morphology::tracing::Type;
use crate::morphology::tree::Point;

/// A node is a point of the tree.
pub struct Node {
    pub kind: Type,
    pub point: Point,
    /// This is the index of an earlier node. Only the first has none.
    pub parent: Option<usize>,
    pub span: Span,
}

/// Returns the nodes in the order of their ids, or depth first if that would put one before its parent. It fails for
/// a repeated id, a parent that is missing, a loop and a second root.
pub fn link(mut rows: Vec<Row>) -> Result<Vec<Node>> {
    rows.sort_by_key(|row| row.id);
    if let Some([first, second]) = rows.windows(2).find(|pair| pair[0].id == pair[1].id) {
        let error = Code::Duplicate.at(second.span, format!("two points have the id {}", second.id));
        return Err(error.see(first.span, "the first is here"));
    }
    let parents = find_parents(&rows)?;
    let mut roots = (0..rows.len()).filter(|&index| parents[index].is_none());
    let root = roots.next();
    if let (Some(first), Some(second)) = (root, roots.next()) {
        let error = Code::BadMorphology.at(rows[second].span, "this point has no parent, so the cell falls apart");
        return Err(error.see(rows[first].span, "the root is here").hint("give it a parent, or remove its tree"));
    }
    let is_in_order = parents.iter().enumerate().all(|(index, parent)| parent.is_none_or(|parent| parent < index));
    let order = if is_in_order { Vec::from_iter(0..rows.len()) } else { depth_first(root, &parents) };
    let mut places = vec![None; rows.len()];
    for (place, &index) in order.iter().enumerate() {
        places[index] = Some(place);
    }
    if let Some(stray) = places.iter().position(Option::is_none) {
        // So many steps from a point that reaches no root end inside the loop.
        let on_loop = std::iter::successors(Some(stray), |&index| parents[index]).nth(rows.len()).unwrap_or(stray);
        let Row { id, parent_span, .. } = rows[on_loop];
        return Err(Code::Loop
            .at(parent_span, format!("the point {id} is its own ancestor"))
            .hint("the root's parent is -1"));
    }
    let node = |index: usize| {
        let Row { kind, point, span, .. } = rows[index];
        Node { kind, point, parent: parents[index].and_then(|parent| places[parent]), span }
    };
    Ok(order.into_iter().map(node).collect())
}

/// Returns the index of each row's parent. A negative id means none, and so does 0 if no point has that.
fn find_parents(rows: &[Row]) -> Result<Vec<Option<usize>>> {
    let indices: HashMap<i64, usize> = rows.iter().enumerate().map(|(index, row)| (row.id, index)).collect();
    let parent_of = |row: &Row| match indices.get(&row.parent) {
        None if row.parent > 0 => {
            Err(Code::UnknownId.at(row.parent_span, format!("no point has the id {}", row.parent)))
        }
        index => Ok(index.copied()),
    };
    rows.iter().map(parent_of).collect()
}

/// Lists the points that the root leads to, each before its children.
fn depth_first(root: Option<usize>, parents: &[Option<usize>]) -> Vec<usize> {
    let mut children = vec![Vec::new(); parents.len()];
    for (index, parent) in parents.iter().enumerate() {
        if let Some(parent) = *parent {
            children[parent].push(index);
        }
    }
    let mut order = Vec::new();
    let mut pending = Vec::from_iter(root);
    while let Some(index) = pending.pop() {
        order.push(index);
        pending.extend(children[index].iter().rev());
    }
    order
}
