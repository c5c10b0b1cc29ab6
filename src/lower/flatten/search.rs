//! A derived parameter that searches the whole model, as in `//MembranePotential[species=channel/species]/reversal`.

use super::instances::InstanceId;
use super::{Flattener, Typed};
use crate::lems::{Child, Component};
use crate::source::{Code, Result, Text};

impl<'a> Flattener<'a, '_, '_> {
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
        let mut found = Vec::new();
        while let Some(component) = pending.pop() {
            // A fault in what nothing uses is reported elsewhere.
            pending.extend(component.children(self.library).into_iter().flatten().map(|child| child.component));
            let passes =
                |(attribute, value): (&str, &str)| component.get(attribute).is_some_and(|own| own.text == value);
            if component.ty.is_a(type_name) && filter.is_none_or(passes) {
                found.push(component);
            }
        }
        let user = self.instances[id].component.span;
        let [component] = <[Component; 1]>::try_from(found).map_err(|all| {
            let message = format!("this search must find one `{type_name}`, and it finds {}", all.len());
            Code::BadPath.at(path.span, message).see(user, "for this component")
        })?;
        let (name, prefix) = (component.id(), format!("{}{type_name}_", self.instances[id].prefix));
        let lender = self.add_instance(Child { slot: "", name, component }, None, prefix)?;
        let unknown = || Code::UnknownVariable.at(path.span, format!("`{type_name}` has no parameter `{parameter}`"));
        self.own_variable(lender, Text { text: parameter, ..path })?.ok_or_else(unknown)
    }

    /// What a filter compares with: a text in quotes, or an attribute that a path of references leads to.
    fn compared<'t>(&self, id: InstanceId, value: &'t str, whole: Text) -> Result<&'t str>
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
        component.require(attribute).map(|own| own.text).map_err(|error| error.see(whole.span, "this search reads it"))
    }
}
