//! Everything that a set of files defines at its top level, by name.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use indexmap::IndexMap;

use nmlcc_equations::definition::TypeDefinition;

use super::component::Component;
use super::raw;
use super::types::ComponentType;
use crate::source::view::View;
use crate::source::{
    Adjustments, Code, Definition, Diagnostic, Documents, Element, Report, Result, Sources, Standing, Text,
    is_override, stimuli,
};
use crate::units::{Dimension, Unit, Units};

const MAX_INHERITANCE: usize = 100;
/// The elements at the top level that are no components.
const DEFINITIONS: [&str; 9] =
    ["Target", "Include", "include", "Dimension", "Unit", "Constant", "ComponentType", "Assertion", stimuli::TAG];

/// The units, constants, types and components of a model's files.
pub struct Library<'a> {
    pub sources: &'a Sources,
    pub report: &'a Report,
    /// The changes of `--set` that the elements do not hold.
    pub adjustments: &'a Adjustments,
    pub units: Units,
    pub constants: IndexMap<&'a str, raw::Constant<'a>>,
    definitions: IndexMap<&'a str, raw::ComponentType<'a>>,
    /// A model uses few of the core types, so each is resolved when it is first needed.
    resolved: RefCell<HashMap<&'a str, Rc<ComponentType<'a>>>>,
    /// The main file's `<Target>`.
    pub target: Option<raw::Target<'a>>,
    /// This is the temperature that `--set` gives, which replaces that of any network.
    pub temperature: Option<Text<'a>>,
    /// The components by their ids. Components of different types may share one.
    elements: IndexMap<&'a str, Vec<&'a Element>>,
}

impl<'a> Library<'a> {
    /// Gathers the units, constants, types and components of all files. One that has a fault is reported and left out.
    /// Of several constants with one name, and of several `<Target>`s in the main files, the last counts.
    pub fn new(documents: &'a Documents, report: &'a Report) -> Self {
        let mut library = Self {
            sources: &documents.sources,
            report,
            adjustments: &documents.adjustments,
            // A value that is written out as LEMS must have one of the units of LEMS.
            units: Units {
                first_typed: Some(documents.first_change).filter(|_| !documents.is_for_sharing()),
                ..Units::default()
            },
            constants: IndexMap::new(),
            definitions: IndexMap::new(),
            resolved: RefCell::default(),
            target: None,
            temperature: documents
                .roots
                .iter()
                .find_map(|root| root.get("temperature").filter(|value| is_override(&documents.sources, value.span))),
            elements: IndexMap::new(),
        };
        let roots = || documents.roots.iter().map(raw::Lems);
        for dimension in roots().flat_map(raw::Lems::dimension) {
            report.keep(library.add_dimension(dimension.checked_leniently(report)));
        }
        for unit in roots().flat_map(raw::Lems::unit) {
            report.keep(library.add_unit(unit.checked_leniently(report)));
        }
        for constant in roots().flat_map(raw::Lems::constant) {
            if let Some(name) = report.keep(constant.checked_leniently(report).name()) {
                library.constants.insert(name.text, constant);
            }
        }
        library.add_types(roots().flat_map(raw::Lems::component_type));
        for target in roots().filter(|root| documents.entries.contains(&root.0.span)).flat_map(raw::Lems::target) {
            library.target = report.keep(target.checked_leniently(report).component()).map(|_| target);
        }
        for element in documents.roots.iter().flat_map(|root| &root.children) {
            if !element.is_metadata() && !DEFINITIONS.contains(&element.name.as_str()) {
                report.keep(library.add_element(element));
            }
        }
        library
    }

    fn add_dimension(&mut self, raw: raw::Dimension) -> Result<()> {
        let mut powers = [0; 7];
        for (power, text) in powers.iter_mut().zip([raw.m(), raw.l(), raw.t(), raw.i(), raw.k(), raw.n(), raw.j()]) {
            *power = small_integer(text)?;
        }
        self.units.dimensions.insert(raw.name()?.text.into(), Dimension(powers));
        Ok(())
    }

    fn add_unit(&mut self, raw: raw::Unit) -> Result<()> {
        let unit = Unit {
            dimension: self.units.dimension(raw.dimension()?)?,
            power: small_integer(raw.pow_ten().unwrap_or(raw.power()))?.into(),
            scale: raw.scale().number()?,
            offset: raw.offset().number()?,
        };
        self.units.units.insert(raw.symbol()?.text.into(), unit);
        Ok(())
    }

    /// Notes the definition of each type, and resolves those of the user's files, so that their faults are reported.
    fn add_types(&mut self, definitions: impl Iterator<Item = raw::ComponentType<'a>>) {
        for definition in definitions {
            let Some(name) = self.report.keep(definition.name()) else { continue };
            // A model's own type replaces the core type of that name, which it may never have included.
            if let Some(earlier) = self.definitions.insert(name.text, definition)
                && !self.sources.is_core(earlier.0.span)
                && !earlier.0.says_the_same(definition.0)
            {
                self.report.add(defined_twice(name, earlier.0));
            }
        }
        for definition in self.definitions.values().filter(|definition| !self.sources.is_core(definition.0.span)) {
            self.report.keep(self.resolve_type(*definition, &mut Vec::new()));
        }
    }

    /// Returns the type of this name. It returns `None` also for a type that has a fault, which is then reported.
    pub fn type_named(&self, name: &str) -> Option<Rc<ComponentType<'a>>> {
        self.report.keep(self.resolve_type(*self.definitions.get(name)?, &mut Vec::new()))
    }

    /// Returns the type of a definition that no file has. It stays unknown by its name.
    pub fn made_type(&self, definition: &'a TypeDefinition) -> Result<Rc<ComponentType<'a>>> {
        let [base, name] = [definition.base, &definition.name].map(|text| Text { text, span: definition.origin.0 });
        let mut ty = self.resolve_base(base, &mut Vec::new())?.subtype(name, false);
        ty.add_definition(definition);
        Ok(Rc::new(ty))
    }

    /// Returns whether a type of the user's files says that it is stiff.
    pub fn has_stiff_type(&self) -> bool {
        self.resolved.borrow().values().any(|ty| ty.is_stiff())
    }

    pub fn types(&self) -> impl Iterator<Item = Rc<ComponentType<'a>>> {
        self.definitions.keys().filter_map(|name| self.type_named(name))
    }

    /// Returns the types that themselves declare a constant whose name starts with this text. It resolves no others.
    pub fn types_with_constant(&self, start: &str) -> impl Iterator<Item = Rc<ComponentType<'a>>> {
        let is_wanted = move |constant: &Element| constant.get("name").is_some_and(|name| name.text.starts_with(start));
        let wanted =
            self.definitions.iter().filter(move |(_, written)| written.0.children_named("Constant").any(is_wanted));
        wanted.filter_map(|(name, _)| self.type_named(name))
    }

    /// Returns a type with all that it inherits. The first call resolves and keeps it, and reports its unknown
    /// attributes and children. `visiting` has the names of the types that are waiting for it, and gets this one's.
    fn resolve_type(
        &self,
        written: raw::ComponentType<'a>,
        visiting: &mut Vec<&'a str>,
    ) -> Result<Rc<ComponentType<'a>>> {
        let name = written.name()?;
        if let Some(resolved) = self.resolved.borrow().get(name.text) {
            return Ok(resolved.clone());
        }
        visiting.push(name.text);
        let base = match written.extends() {
            None => Rc::default(),
            Some(base) => self.resolve_base(base, visiting)?,
        };
        let mut ty = base.subtype(name, self.sources.is_core(name.span));
        match &written.0.definition {
            Some(definition) => ty.add_definition(definition),
            None => ty.add_xml(written.checked_leniently(self.report), self.report)?,
        }
        let ty = Rc::new(ty);
        self.resolved.borrow_mut().insert(name.text, ty.clone());
        Ok(ty)
    }

    /// Resolves the base type of this name, which the last of `visiting` extends.
    /// It fails on a loop, on an unknown name, and on too many bases.
    fn resolve_base(&self, name: Text, visiting: &mut Vec<&'a str>) -> Result<Rc<ComponentType<'a>>> {
        if visiting.contains(&name.text) {
            return Err(loop_error("base types", name, visiting));
        }
        let Some(&written) = self.definitions.get(name.text) else {
            return Err(unknown_type(name).suggest(name.text, self.definitions.keys()));
        };
        let too_deep = || Code::Limit.at(name.span, format!("a type has more than {MAX_INHERITANCE} base types"));
        if visiting.len() > MAX_INHERITANCE {
            return Err(too_deep());
        }
        let base = self.resolve_type(written, visiting)?;
        if base.lineage.len() > MAX_INHERITANCE { Err(too_deep()) } else { Ok(base) }
    }

    /// Adds a component under its id, unless it only repeats an earlier one. It fails if a different one of the same
    /// type has that id. An `<extracellularProperties>` is left out.
    fn add_element(&mut self, element: &'a Element) -> Result<()> {
        // The schema has this one, and the core types do not.
        if element.name == "extracellularProperties" {
            return Ok(());
        }
        let ty = self.type_of(element, None).map(|ty| ty.name);
        let ty = if element.get("extends").is_some() { ty.ok() } else { Some(ty?) };
        let id = element.require("id")?;
        let alike = |earlier: &&&Element| self.type_of(earlier, None).map(|ty| ty.name).ok() == ty;
        match self.elements.get(id.text).and_then(|earlier| earlier.iter().find(alike)) {
            Some(earlier) if earlier.says_the_same(element) => {}
            Some(earlier) => return Err(defined_twice(id, earlier)),
            None => self.elements.entry(id.text).or_default().push(element),
        }
        Ok(())
    }

    /// Returns an element's type, which its `type` attribute names, or else its tag, or else what its parent expects. A
    /// `type` that the tag's type declares as a text does not count. It fails if the type is unknown.
    pub fn type_of(&self, element: &Element, expected: Option<&str>) -> Result<Rc<ComponentType<'a>>> {
        let by_tag = self.type_named(&element.name);
        let unknown = |code: Code, name: Text, what: &str| {
            code.at(name.span, format!("unknown {what} `{name}`"))
                .lacking(Definition::Type)
                .suggest(name.text, self.types().map(|ty| ty.name))
        };
        let is_type_a_text = by_tag.as_ref().is_some_and(|ty| ty.texts.contains("type"));
        match element.get("type") {
            Some(name) if !is_type_a_text => {
                self.type_named(name.text).ok_or_else(|| unknown(Code::UnknownId, name, "component type"))
            }
            _ => by_tag.or_else(|| self.type_named(expected?)).ok_or_else(|| {
                unknown(Code::UnknownElement, Text { text: &element.name, span: element.span }, "element")
            }),
        }
    }

    pub fn top_level_elements(&self) -> impl Iterator<Item = &'a Element> {
        self.elements.values().flatten().copied()
    }

    /// Returns every top-level component in file order, and reports those that cannot be read.
    pub fn components(&self) -> impl Iterator<Item = Component<'a>> {
        self.top_level_elements().filter_map(|element| self.report.keep(self.component(element, None)))
    }

    /// Returns the one component with this id whose type `fits`. `wanted` describes such a component, for messages. It
    /// fails if there are none or several.
    pub fn find(&self, id: Text, wanted: &str, fits: impl Fn(&ComponentType) -> bool) -> Result<Component<'a>> {
        let Some(elements) = self.elements.get(id.text) else {
            return Err(unknown_component(id, wanted).suggest(id.text, self.elements.keys()));
        };
        let namesakes: Vec<_> = elements.iter().map(|element| self.component(element, None)).collect::<Result<_>>()?;
        let mut fitting = namesakes.iter().filter(|component| fits(&component.ty));
        match (fitting.next(), fitting.next(), namesakes.first()) {
            (Some(only), None, _) => Ok(only.clone()),
            (Some(first), Some(second), _) => Err(Code::Duplicate
                .at(id.span, format!("two components have the id `{id}`"))
                .see(first.span, "one is here")
                .see(second.span, "the other is here")),
            (None, _, Some(unfit)) => Err(Code::WrongType
                .at(id.span, format!("`{id}` is no {wanted}"))
                .see(unfit.span, format!("its type is `{}`", unfit.ty.name))),
            (None, _, None) => Err(unknown_component(id, wanted)),
        }
    }

    /// Returns the component of which a `<MultiInstantiate>` makes copies, and reports that element's unknown
    /// attributes and children. `attribute` looks up an attribute of the component that has it. It fails if the element
    /// names neither a known component nor a known type.
    pub fn member_of(
        &self,
        builder: raw::MultiInstantiate<'a>,
        attribute: impl Fn(Text<'a>) -> Result<Text<'a>>,
    ) -> Result<Component<'a>> {
        match (builder.checked_leniently(self.report).component(), builder.component_type()) {
            (Some(name), _) => self.find(attribute(name)?, "component", |_| true),
            (None, Some(name)) => {
                let unknown = || unknown_type(name);
                let ty =
                    self.type_named(name.text).ok_or_else(|| unknown().suggest(name.text, self.definitions.keys()))?;
                Ok(Component { ty, span: builder.0.span, layers: Vec::new() })
            }
            (None, None) => {
                Err(Code::Missing.at(builder.0.span, "<MultiInstantiate> needs `component` or `componentType`"))
            }
        }
    }

    /// Returns the one component with this id whose type is or extends `base_type`. It fails if there are none or
    /// several.
    pub fn find_a(&self, id: Text, base_type: &str) -> Result<Component<'a>> {
        self.find(id, base_type, |ty| ty.is_a(base_type))
    }

    /// Reads an element as a component, with the components that it `extends`. It fails if one of those is unknown, or
    /// if they form a loop.
    pub fn component(&self, element: &'a Element, expected: Option<&str>) -> Result<Component<'a>> {
        let mut layers = vec![element];
        let mut ids: Vec<&str> = element.get("id").map(|id| id.text).into_iter().collect();
        while let Some(base) = layers.last().and_then(|layer| layer.get("extends")) {
            if ids.contains(&base.text) {
                return Err(loop_error("components", base, &ids));
            }
            let unknown = || unknown_component(base, "component");
            let extended = self.elements.get(base.text).and_then(|elements| elements.first());
            layers.push(extended.ok_or_else(|| unknown().suggest(base.text, self.elements.keys()))?);
            ids.push(base.text);
        }
        let ty = self.type_of(layers.last().unwrap_or(&element), expected)?;
        layers.extend(self.defaults_of(&ty).filter(|defaults| layers.iter().all(|layer| layer.span != defaults.span)));
        Ok(Component { ty, span: element.span, layers })
    }

    /// Returns the component that gives the default values of a type's parameters, if the type has any.
    fn defaults_of(&self, ty: &ComponentType) -> Option<&'a Element> {
        let mut namesakes = self.elements.get(ty.name)?.iter().copied();
        namesakes.find(|element| element.details().standing == Standing::Defaults && element.span.file == ty.span.file)
    }
}

fn small_integer(text: Text) -> Result<i16> {
    let value = text.number().ok().filter(|value| value.fract() == 0.0 && value.abs() <= 300.0);
    value
        .map(|value| value as i16)
        .ok_or_else(|| Code::BadValue.at(text.span, format!("`{text}` is not a small whole number")))
}

fn unknown_type(name: Text) -> Diagnostic {
    Code::UnknownId.at(name.span, format!("unknown component type `{name}`")).lacking(Definition::Type)
}

fn unknown_component(id: Text, wanted: &str) -> Diagnostic {
    Code::UnknownId.at(id.span, format!("there is no {wanted} with the id `{id}`")).lacking(Definition::Component)
}

fn defined_twice(name: Text, earlier: &Element) -> Diagnostic {
    Code::Duplicate
        .at(name.span, format!("`{name}` is defined twice, differently"))
        .see(earlier.span, "first defined here")
}

/// Returns the error for a loop that `again` closes, since it is already on `path`. `what` says what those are.
pub fn loop_error<S: AsRef<str>>(what: &str, again: Text, path: &[S]) -> Diagnostic {
    let members: Vec<_> =
        path.iter().map(S::as_ref).skip_while(|name| *name != again.text).chain([again.text]).collect();
    Code::Loop.at(again.span, format!("these {what} form a loop: {}", members.join(" -> ")))
}
