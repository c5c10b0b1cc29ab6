//! Reads SWC into the sections that NEURON's Import3d makes of it.
//!
//! Import3d makes a section of points that follow each other in the file, so its rules speak of that order.

mod nodes;
mod rows;

use std::ops::Range;

use nmlcc_base::{Code, FileId, Result, Span};

use self::nodes::Node;
use super::tracing::{Branch, Type};
use super::tree::Attachment;

/// Returns the branches of a file, each after its parent. It fails unless the file is one tree.
pub fn read(text: &str, file: FileId) -> Result<Vec<Branch>> {
    let mut nodes = nodes::link(rows::read(text, file)?)?;
    if nodes.is_empty() {
        let error = Code::BadMorphology.at(Span::new(file, 0..0), "this file has no points");
        return Err(error.hint("each row of SWC is: id, type, x, y, z, radius, parent"));
    }
    let mut children = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        if let Some(parent) = node.parent {
            children[parent].push(index);
        }
    }
    let is_sphere = is_three_point_sphere(&nodes, &children);
    if is_sphere {
        nodes[2].parent = Some(1);
        children[0].retain(|&child| child != 2);
        children[1].push(2);
    }
    let soma_children = children.iter().map(|all| all.iter().filter(|&&child| nodes[child].kind == Type::SOMA).count());
    let points = Points { nodes: &nodes, soma_children: soma_children.collect(), children };
    Ok(points.branches(if is_sphere { Root::Sphere } else { Root::AsTraced }))
}

/// Says whether the soma is NeuroMorpho.Org's form of a sphere: a centre, and two bare points a radius from it.
fn is_three_point_sphere(nodes: &[Node], children: &[Vec<usize>]) -> bool {
    let [centre, first, second, rest @ ..] = nodes else { return false };
    let diameter = centre.point.diameter;
    let is_pole = |index: usize| {
        let Node { kind, point, parent, .. } = nodes[index];
        kind == Type::SOMA && parent == Some(0) && point.diameter == diameter && children[index].is_empty()
    };
    let length = centre.point.distance(first.point) + centre.point.distance(second.point);
    let is_whole_soma = centre.kind == Type::SOMA && rest.iter().all(|node| node.kind != Type::SOMA);
    is_whole_soma && is_pole(1) && is_pole(2) && (length / diameter - 1.0).abs() < 0.01
}

/// This says how the first branch is read.
#[derive(PartialEq)]
enum Root {
    /// Only its first point counts.
    Sphere,
    AsTraced,
}

/// These are the nodes of a tree, with their children.
struct Points<'a> {
    nodes: &'a [Node],
    children: Vec<Vec<usize>>,
    /// This counts the children of each node that are of the soma.
    soma_children: Vec<usize>,
}

/// This says how a branch starts on its parent.
struct Joint {
    position: f64,
    /// It starts at its own first point, with no membrane between that and its parent's point.
    is_wire: bool,
}

impl Points<'_> {
    fn branches(&self, root: Root) -> Vec<Branch> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        let mut run_of_node = Vec::new();
        for index in 0..self.nodes.len() {
            match runs.last_mut() {
                Some(run) if self.continues(index - 1) => run.end += 1,
                _ => runs.push(index..index + 1),
            }
            run_of_node.push(runs.len() - 1);
        }
        if root == Root::Sphere {
            runs[0].end = 1;
        }
        let branch = |run: &Range<usize>| {
            let Node { kind, parent, span, .. } = self.nodes[run.start];
            let mut points = Vec::from_iter(self.nodes[run.clone()].iter().map(|node| node.point));
            let Some(parent) = parent else { return Branch { kind, points, parent: None, span } };
            let parent_run = &runs[run_of_node[parent]];
            let Joint { position, is_wire } = self.joint(run, parent, parent_run);
            if !is_wire {
                let mut start = self.nodes[parent].point;
                if self.is_soma(parent_run.start) && kind != Type::SOMA {
                    start.diameter = points[0].diameter;
                }
                points.insert(0, start);
            }
            Branch { kind, points, parent: Some(Attachment { section: run_of_node[parent], position }), span }
        };
        runs.iter().map(branch).collect()
    }

    fn is_soma(&self, index: usize) -> bool {
        self.nodes[index].kind == Type::SOMA
    }

    /// Says whether the node after this one is in the same branch.
    fn continues(&self, index: usize) -> bool {
        let children = &self.children[index];
        let (Some(&first), Some(&last)) = (children.first(), children.last()) else { return false };
        if first != index + 1 {
            return false;
        }
        if self.is_soma(index) && self.is_soma(first) {
            return index == 0 || self.soma_children[index] == 1;
        }
        (first == last || self.forks_at_start(index)) && self.nodes[last].kind == self.nodes[index].kind
    }

    /// Says whether a node is the first of a neurite, so that a fork there would leave a branch of one point. The
    /// branch then goes on into the first child, and the other children hang on its start. Import3d does so even if
    /// the next node is no child, and then joins points that the file does not. That is not followed.
    fn forks_at_start(&self, index: usize) -> bool {
        let starts_neurite = match self.nodes[index].parent {
            Some(parent) => index > 1 && self.is_soma(parent),
            None => true,
        };
        starts_neurite && !self.is_soma(index) && self.children[index].first() == Some(&(index + 1))
    }

    /// Returns how a run of nodes starts on a node of another.
    fn joint(&self, run: &Range<usize>, parent: usize, parent_run: &Range<usize>) -> Joint {
        let is_on_soma = self.is_soma(parent_run.start);
        let is_neurite = !self.is_soma(run.start);
        let can_be_wire = is_on_soma && is_neurite && run.len() > 1;
        let soma_forks = self.is_soma(parent) && self.soma_children[parent] > 1;
        let joint = if is_on_soma && is_neurite && *parent_run == (0..1) {
            Joint { position: 0.5, is_wire: can_be_wire }
        } else if parent == 0 {
            Joint { position: 0.0, is_wire: is_neurite && soma_forks }
        } else if is_on_soma && parent + 1 < parent_run.end {
            Joint { position: 0.5, is_wire: can_be_wire }
        } else {
            Joint { position: 1.0, is_wire: can_be_wire && soma_forks }
        };
        if run.start != parent + 1 && self.forks_at_start(parent) { Joint { position: 0.0, ..joint } } else { joint }
    }
}
