//! Makes the copies through which jLEMS passes values from one component to another.

use indexmap::IndexMap;

use crate::expr::{Reference, Symbol, symbols};
use crate::lower::flatten::flattener::{Copied, Flattener};
use crate::lower::flatten::instances::InstanceId;
use crate::lower::flatten::typing::Typed;
use crate::source::Code;

impl<'a> Flattener<'a, '_, '_> {
    /// Makes a copy of each of an instance's exposures that needs one.
    /// It warns of a variable that is exposed under another name, since jLEMS may lose that.
    pub(super) fn copy_exposures(&mut self, id: InstanceId) {
        let instance = &self.instances[id];
        // A variable with the name of an exposure is exposed even if it does not say so.
        let mut exposures: IndexMap<_, _> = instance.component.ty.exposures.keys().map(|name| (*name, *name)).collect();
        exposures.extend(&instance.exposures);
        let is_custom_in_jlems = !instance.component.ty.is_core && self.setting.context.reference == Reference::Jlems;
        let span = instance.component.ty.span;
        for (name, variable) in exposures {
            if is_custom_in_jlems && name != variable {
                let warning = Code::ReferenceDiffers
                    .at(span, format!("jLEMS may lose `{variable}`, which is exposed as `{name}`, and read 0"));
                self.library
                    .report
                    .add(warning.hint("the file is followed here: for the two to agree, give both one name"));
            }
            if let Some(value) = self.instances[id].resolved.get(variable).cloned()
                && let Some(copy) = self.copy_of(id, &format!("exposed_{name}"), &value)
                && let Some(copies) = &mut self.copies
            {
                copies.exposures.insert((id, name), copy);
            }
        }
    }

    /// Adds a variable that only the schedule has, and returns its name. Returns `None` while no schedule is being
    /// written.
    pub(in crate::lower::flatten) fn new_copy(&mut self, id: InstanceId, hint: &str) -> Option<String> {
        let copies = self.copies.as_mut()?;
        let name = self.setting.names.fresh(&format!("{}{hint}", self.instances[id].prefix));
        copies.names.push(name.clone());
        copies.assigned.insert(name.clone());
        Some(name)
    }

    /// Makes a copy of a value. Returns `None` where the reference makes none, or where it could never be out of date.
    fn copy_of(&mut self, id: InstanceId, hint: &str, value: &Typed) -> Option<Copied> {
        let copies = self.copies.as_ref()?;
        let changes = |symbol: &Symbol| symbol.name().is_none_or(|name| copies.assigned.contains(name));
        if self.setting.context.reference != Reference::Jlems || !symbols([&value.expr]).into_iter().any(changes) {
            return None;
        }
        Some(Copied { name: self.new_copy(id, hint)?, original: value.expr.clone(), dimension: value.dimension })
    }

    /// Returns what an instance reads for a requirement or for the time.
    /// That is its copy of `value`, which the first call adds, or `value` itself if it needs no copy.
    pub(in crate::lower::flatten) fn copied_in(&mut self, id: InstanceId, name: &'a str, value: Typed) -> Typed {
        if let Some(copy) = self.copies.as_ref().and_then(|copies| copies.requirements.get(&(id, name))) {
            return copy.read();
        }
        if let Some(copy) = self.copy_of(id, &format!("own_{name}"), &value)
            && let Some(copies) = &mut self.copies
        {
            return copies.requirements.entry((id, name)).or_insert(copy).read();
        }
        value
    }

    /// Returns what one end of a junction reads for a variable of the other.
    /// If it sees that end late, that is a copy, which the first call adds.
    pub(in crate::lower::flatten) fn seen_of_peer(&mut self, id: InstanceId, value: Typed) -> Typed {
        let key = (id, value.expr.clone());
        if let Some(copy) = self.copies.as_ref().and_then(|copies| copies.of_peer.get(&key)) {
            return copy.read();
        }
        if self.setting.context.sees_peer_late
            && let Some(copy) = self.copy_of(id, "last_peer", &value)
            && let Some(copies) = &mut self.copies
        {
            return copies.of_peer.entry(key).or_insert(copy).read();
        }
        value
    }
}
