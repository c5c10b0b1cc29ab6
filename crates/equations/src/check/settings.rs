//! Lists of `name = value`.

use nmlcc_base::{Code, Result};

use super::defined_twice;
use crate::brian;
use crate::syntax::{Expression, Setting};

/// The names that take no value.
const FLAGS: [&str; 3] = ["unless refractory", "one_to_one", "at end"];

#[derive(Clone, Copy)]
pub struct Settings<'a>(&'a [Setting]);

impl<'a> Settings<'a> {
    /// `owner` names what they belong to, in messages.
    pub fn new(all: &'a [Setting], known: &[&str], owner: &str) -> Result<Self> {
        for (index, Setting { name, value }) in all.iter().enumerate() {
            let text = name.text.as_str();
            if !known.contains(&text) {
                let error =
                    Code::UnknownAttribute.at(name.span, format!("{owner} takes no `{text}`")).suggest(text, known);
                let error = brian::hinted(error, text);
                let lists = error.hints.is_empty() && !known.is_empty();
                return Err(if lists { error.hint(format!("it takes {}", known.join(", "))) } else { error });
            }
            if let Some(first) = all[..index].iter().find(|other| other.name.text == text) {
                return Err(defined_twice(name, first.name.span));
            }
            if value.is_some() == FLAGS.contains(&text) {
                let need = if value.is_some() { "takes no" } else { "needs a" };
                return Err(Code::Syntax.at(name.span, format!("`{text}` {need} value")));
            }
        }
        Ok(Self(all))
    }

    pub fn find(self, name: &str) -> Option<&'a Setting> {
        self.0.iter().find(|setting| setting.name.text == name)
    }

    pub fn get(self, name: &str) -> Option<&'a Expression> {
        self.find(name)?.value.as_ref()
    }
}
