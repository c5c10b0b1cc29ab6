//! Reads Neurolucida's ASC into the sections that NEURON's Import3d makes of it.

mod contour;
mod lists;
mod soma;

use nmlcc_base::{Code, FileId, Report, Result, Span};

use self::contour::Contour;
use self::lists::{Item, List};
use super::tracing::{Branch, Type, check_room, read_size};
use super::tree::{Attachment, Point};

/// Import3d takes a contour with one of these names for the soma.
const SOMA_NAMES: [&str; 3] = ["CellBody", "Cell Body", "Soma"];
const POINT: &str = "a point is (x y z diameter)";

/// Returns the branches of a file, each after its parent, with the soma first. It warns of what it has to guess or to
/// leave out. It fails unless the file is one cell.
pub fn read(text: &str, file: FileId, report: &Report) -> Result<Vec<Branch>> {
    let lists = lists::read(text, file)?;
    let mut reader = Reader { lists: &lists, branches: Vec::new(), count_of_points: 0 };
    let objects = reader.objects();
    let contours = reader.soma_contours(&objects, report)?;
    reader.branches.extend(soma::branch(&contours, report)?);
    for object in objects {
        if reader.is_tree(object) {
            reader.read_tree(object)?;
        }
    }
    let mut branches = reader.branches;
    let Some((root, others)) = branches.split_first_mut() else {
        return Err(Code::BadMorphology.at(Span::new(file, 0..0), "this file has no soma and no tree"));
    };
    let surroundings = soma::surroundings(&contours);
    for trunk in others.iter_mut().filter(|branch| branch.parent.is_none()) {
        if contours.is_empty() {
            let error =
                Code::BadMorphology.at(trunk.span, "no soma joins this tree to the first, so the cell falls apart");
            return Err(error
                .see(root.span, "the first is here")
                .hint("a soma is a contour with the name \"CellBody\""));
        }
        trunk.parent = Some(Attachment { section: 0, position: 0.5 });
        if !surroundings.iter().zip(trunk.points[0].position).all(|(range, along)| range.contains(&along)) {
            let warning = Code::Approximation.at(trunk.span, "this tree starts away from the soma");
            report.add(warning.hint("as in Import3d, it is joined to the soma's middle with no resistance"));
        }
    }
    Ok(branches)
}

/// This says what a list inside a tree or a contour is.
enum Entry {
    Point,
    Fork,
    /// It is a marker, or a property such as a colour.
    Remark,
}

struct Reader<'a> {
    lists: &'a [List<'a>],
    branches: Vec<Branch>,
    count_of_points: usize,
}

impl<'a> Reader<'a> {
    /// Returns the lists that are entries of another.
    fn inner(&self, items: &'a [Item]) -> impl DoubleEndedIterator<Item = &'a List<'a>> + use<'a> {
        let lists = self.lists;
        items.iter().filter_map(move |item| if let Item::List(index) = item { lists.get(*index) } else { None })
    }

    /// Returns the lists at the top of the file and in its sets, in the order of the file.
    fn objects(&self) -> Vec<&'a List<'a>> {
        let mut objects = Vec::new();
        let mut pending = Vec::from_iter(self.inner(&self.lists[0].items).rev());
        while let Some(list) = pending.pop() {
            match list.items.first() {
                Some(Item::Word(word, _)) if word.eq_ignore_ascii_case("set") => {
                    pending.extend(self.inner(&list.items).rev());
                }
                _ => objects.push(list),
            }
        }
        objects
    }

    fn has_property(&self, object: &'a List, name: &str) -> bool {
        let is_it = |list: &List| matches!(list.items[..], [Item::Word(word, _)] if word.eq_ignore_ascii_case(name));
        self.inner(&object.items).any(is_it)
    }

    /// Returns the type that an object's properties give it.
    fn type_of(&self, object: &'a List) -> Option<Type> {
        let types = [("Axon", Type::AXON), ("Apical", Type::APICAL), ("Dendrite", Type::BASAL)];
        types.into_iter().find(|(name, _)| self.has_property(object, name)).map(|(_, kind)| kind)
    }

    /// Says whether an object is a tree. A caption starts alike, but has a text and no type.
    fn is_tree(&self, object: &'a List) -> bool {
        let has_text = object.items.iter().any(|item| matches!(item, Item::Text(_)));
        let is_caption = has_text && self.type_of(object).is_none();
        matches!(object.items.first(), Some(Item::List(_))) && !is_caption && !self.has_property(object, "CellBody")
    }

    /// Reads the contours of the soma. Where none has a name that Import3d knows, it takes those that are marked as
    /// a cell body. It warns of each that it leaves out.
    fn soma_contours(&mut self, objects: &[&'a List], report: &Report) -> Result<Vec<Contour>> {
        let is_named =
            |object: &List| matches!(object.items.first(), Some(Item::Text(name)) if SOMA_NAMES.contains(name));
        let has_named = objects.iter().any(|object| is_named(object));
        let mut contours = Vec::new();
        for &object in objects {
            if !is_named(object) && !self.has_property(object, "CellBody") {
                continue;
            }
            if has_named && !is_named(object) {
                let warning = Code::Ignored.at(object.span, "this contour is left out of the soma, as in Import3d");
                report.add(warning.hint("to make it a part of the soma, name it \"CellBody\""));
                continue;
            }
            let mut corners = Vec::new();
            for list in self.inner(&object.items).filter(|list| matches!(entry(list), Entry::Point)) {
                corners.push(self.read_point(list)?.position);
            }
            if corners.len() < 3 {
                report.add(Code::Ignored.at(object.span, "this contour has fewer than three points, and is left out"));
                continue;
            }
            contours.push(Contour { corners, span: object.span });
        }
        Ok(contours)
    }

    /// Adds the branches of a tree, depth first. It fails if a branch goes on after it has forked.
    fn read_tree(&mut self, tree: &'a List) -> Result<()> {
        let kind = self.type_of(tree).unwrap_or(Type::UNDEFINED);
        if tree.items.contains(&Item::Bar) {
            return Err(Code::Syntax.at(tree.span, "this tree has a `|` that is in no fork"));
        }
        let mut pending: Vec<(&[Item], Option<usize>)> = vec![(&tree.items, None)];
        while let Some((items, mut parent)) = pending.pop() {
            let mut branch: Option<Branch> = None;
            let mut fork: Option<&List> = None;
            for list in self.inner(items) {
                match (entry(list), fork) {
                    (Entry::Remark, _) => {}
                    (_, Some(fork)) => {
                        let error = Code::BadMorphology.at(list.span, "this branch goes on after it has forked");
                        return Err(error.see(fork.span, "it forks here").hint("a `|` parts the children of a fork"));
                    }
                    (Entry::Fork, None) => fork = Some(list),
                    (Entry::Point, None) => {
                        let point = self.read_point(list)?;
                        if point.diameter < 0.0 {
                            return Err(Code::BadMorphology.at(list.span, "a diameter cannot be negative"));
                        }
                        branch
                            .get_or_insert_with(|| self.start_branch(kind, parent, point, list.span))
                            .points
                            .push(point);
                    }
                }
            }
            if let Some(branch) = branch {
                parent = Some(self.branches.len());
                self.branches.push(branch);
            }
            let children = fork.into_iter().flat_map(|fork| fork.items.rsplit(|item| *item == Item::Bar));
            pending.extend(children.map(|child| (child, parent)));
        }
        Ok(())
    }

    /// Makes a branch that still lacks its first point. Unless that lies at the end of its parent, the branch starts
    /// there with that point's diameter.
    fn start_branch(&self, kind: Type, parent: Option<usize>, first: Point, span: Span) -> Branch {
        let end = parent.and_then(|parent| self.branches[parent].points.last());
        let start =
            end.filter(|end| end.position != first.position).map(|end| Point { position: end.position, ..first });
        let parent = parent.map(|section| Attachment { section, position: 1.0 });
        Branch { kind, points: Vec::from_iter(start), parent, span }
    }

    /// Reads two to four numbers, of which those that are missing are 0. A label and a curve's handles may follow four.
    fn read_point(&mut self, list: &List) -> Result<Point> {
        check_room(self.count_of_points, list.span)?;
        self.count_of_points += 1;
        let mut sizes = [0.0; 4];
        for (index, item) in list.items.iter().enumerate() {
            match (item, sizes.get_mut(index)) {
                (&Item::Word(word, span), Some(size)) => {
                    *size = read_size(word, span).map_err(|error| error.hint(POINT))?
                }
                (&Item::Word(word, span), None) if is_number(word) => {
                    return Err(Code::Syntax.at(span, "this point has more than four numbers").hint(POINT));
                }
                (Item::Word(..), None) => {}
                (Item::List(_), None) if index + 1 == list.items.len() => {}
                _ => return Err(Code::Syntax.at(list.span, "this is no point").hint(POINT)),
            }
        }
        if list.items.len() < 2 {
            return Err(Code::Syntax.at(list.span, "this point has only one number").hint(POINT));
        }
        let [x, y, z, diameter] = sizes;
        Ok(Point { position: [x, y, z], diameter })
    }
}

/// Says whether a word is meant as a number.
fn is_number(word: &str) -> bool {
    !word.starts_with(|letter: char| letter.is_alphabetic() || letter == '_')
}

/// Says what a list is. A word before three numbers counts as a point, so that a spoilt x is reported.
fn entry(list: &List) -> Entry {
    let is_numeric = |item: &Item| matches!(item, Item::Word(word, _) if is_number(word));
    match &list.items[..] {
        [first, ..] if is_numeric(first) => Entry::Point,
        [Item::Word(..), rest @ ..] if rest.len() == 3 && rest.iter().all(is_numeric) => Entry::Point,
        [Item::List(_), ..] => Entry::Fork,
        items if items.contains(&Item::Bar) => Entry::Fork,
        _ => Entry::Remark,
    }
}
