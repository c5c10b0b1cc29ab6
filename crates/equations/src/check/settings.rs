//! Lists of `name = value`.

use nmlcc_base::{Code, Result};

use super::errors::defined_twice;
use crate::brian;
use crate::syntax::{Expression, Setting};

/// The names that take no value.
const FLAGS: [&str; 7] = ["unless refractory", "one_to_one", "at end", "at spikes", "in turn", "shared", "held"];

/// A list of settings that has been checked: each name is allowed, occurs once, and has a value unless it is a flag.
#[derive(Clone, Copy)]
pub struct Settings<'a>(&'a [Setting]);

impl<'a> Settings<'a> {
    /// Checks a list against the names that are allowed in it. `owner` names what it belongs to, in messages.
    pub fn new(settings: &'a [Setting], allowed: &[&str], owner: &str) -> Result<Self> {
        Self::with_flags(settings, allowed, &FLAGS, owner)
    }

    /// Checks the arguments of a definition. None is a flag, since a parameter may have any name.
    pub fn of_arguments(settings: &'a [Setting], allowed: &[&str], owner: &str) -> Result<Self> {
        Self::with_flags(settings, allowed, &[], owner)
    }

    fn with_flags(settings: &'a [Setting], allowed: &[&str], flags: &[&str], owner: &str) -> Result<Self> {
        for (index, Setting { name, value }) in settings.iter().enumerate() {
            let text = name.text.as_str();
            if !allowed.contains(&text) {
                let error =
                    Code::UnknownAttribute.at(name.span, format!("{owner} takes no `{text}`")).suggest(text, allowed);
                let error = brian::hinted_setting(error, text, allowed);
                let lists = error.hints.is_empty() && !allowed.is_empty();
                return Err(if lists { error.hint(format!("it takes {}", allowed.join(", "))) } else { error });
            }
            if let Some(first) = settings[..index].iter().find(|earlier| earlier.name.text == text) {
                return Err(defined_twice(name, first.name.span));
            }
            if value.is_some() == flags.contains(&text) {
                let need = if value.is_some() { "takes no" } else { "needs a" };
                return Err(Code::Syntax.at(name.span, format!("`{text}` {need} value")));
            }
        }
        Ok(Self(settings))
    }

    /// Returns the setting or the flag of this name.
    pub fn find(self, name: &str) -> Option<&'a Setting> {
        self.0.iter().find(|setting| setting.name.text == name)
    }

    /// Returns the value of the setting of this name.
    pub fn get(self, name: &str) -> Option<&'a Expression> {
        self.find(name)?.value.as_ref()
    }
}
