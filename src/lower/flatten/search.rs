//! A derived parameter that searches the whole model, as in `//MembranePotential[species=channel/species]/reversal`.

use super::flattener::Flattener;
use super::instances::InstanceId;
use super::typing::Typed;
use crate::lems::{Child, Component};
use crate::source::{Code, Result, Text};

impl<'a> Flattener<'a, '_, '_> {
    /// Returns the parameter that a path such as `//Type[attribute=value]/parameter` finds. Exactly one component of
    /// the model must match and have that parameter, and it is added as an instance that only lends its parameters.
    pub(super) fn search(&mut self, id: InstanceId, path: Text) -> Result<Typed> {
        let malformed = || Code::BadPath.at(path.span, "a search has the form `//Type[attribute=value]/parameter`");
        let (step, parameter) = path.text.trim_start_matches('/').rsplit_once('/').ok_or_else(malformed)?;
        let (type_name, filter) = match step.strip_suffix(']').and_then(|step| step.split_once('[')) {
            Some((name, filter)) => (name, Some(filter.split_once('=').ok_or_else(malformed)?)),
            None => (step, None),
        };
        let filter = filter.map(|(attribute, value)| Ok((attribute.trim(), self.compared(id, value.trim(), path)?)));
        let filter = filter.transpose()?;

        let mut pending: Vec<_> = self.library.components().collect();
        let mut matches = Vec::new();
        while let Some(component) = pending.pop() {
            // A fault in what nothing uses is reported elsewhere.
            pending.extend(component.children(self.library).into_iter().flatten().map(|child| child.component));
            let passes = |(attribute, value): (&str, &str)| {
                component.get(attribute).is_some_and(|written| written.text == value)
            };
            if component.ty.is_a(type_name) && filter.is_none_or(passes) {
                matches.push(component);
            }
        }
        let user = self.instances[id].component.span;
        let [component] = <[Component; 1]>::try_from(matches).map_err(|matches| {
            let message = format!("this search must find one `{type_name}`, and it finds {}", matches.len());
            Code::BadPath.at(path.span, message).see(user, "for this component")
        })?;
        let name = component.id();
        let prefix = format!("{}{type_name}_", self.instances[id].prefix);
        let lender = self.add_instance(Child { slot: "", name, component }, None, prefix)?;
        let unknown = || Code::UnknownVariable.at(path.span, format!("`{type_name}` has no parameter `{parameter}`"));
        self.defined_variable(lender, Text { text: parameter, ..path })?.ok_or_else(unknown)
    }

    /// Returns what a filter compares with: a text in quotes, or an attribute that a path of references leads to. It
    /// fails if a reference or the attribute is missing.
    fn compared<'t>(&self, id: InstanceId, value: &'t str, search: Text) -> Result<&'t str>
    where
        'a: 't,
    {
        if value.starts_with(['\'', '"']) {
            return Ok(value.trim_matches(['\'', '"']));
        }
        let (references, attribute) = value.rsplit_once('/').unwrap_or(("", value));
        let mut component = self.instances[id].component.clone();
        for reference in references.split('/').filter(|step| !step.is_empty()) {
            component = self.library.find(component.require(reference)?, "component", |_| true)?;
        }
        component
            .require(attribute)
            .map(|written| written.text)
            .map_err(|error| error.see(search.span, "this search reads it"))
    }
}
