//! Typed views on XML elements. The generated `raw.rs` files declare one for each type of their schema.

use super::{Code, Diagnostic, Element, Report, closest};

/// An element, seen as one type of its schema.
pub trait View<'a>: Copy {
    const ATTRIBUTES: &'static [&'static str];
    /// Each child's tag, and whether it may repeat.
    const CHILDREN: &'static [(&'static str, bool)];

    fn element(self) -> &'a Element;

    /// Reports attributes and children that the schema does not have, and a second child where it allows one.
    /// Returns the view itself.
    fn checked(self, report: &Report) -> Self {
        self.checked_attributes(report);
        let element = self.element();
        for child in element.children.iter().filter(|child| !child.is_metadata()) {
            match Self::CHILDREN.iter().find(|(tag, _)| *tag == child.name) {
                None => report.add(unknown_child(child, element, Self::CHILDREN.iter().map(|(tag, _)| *tag))),
                Some((tag, false))
                    if element.children_named(tag).next().is_some_and(|first| first.span != child.span) =>
                {
                    report.add(Code::Duplicate.at(child.span, format!("<{}> has a second <{tag}>", element.name)));
                }
                Some(_) => {}
            }
        }
        self
    }

    /// Reports unknown attributes and children, and returns the view itself.
    /// A child whose tag is like none of the schema's gets only a warning.
    /// That suits the parts of a `<ComponentType>`, where jLEMS reads past an element that it does not know.
    fn checked_leniently(self, report: &Report) -> Self {
        let element = self.element();
        let known = || Self::CHILDREN.iter().map(|(tag, _)| *tag);
        let is_stray = |child: &&Element| !child.is_metadata() && known().all(|tag| tag != child.name);
        for child in element.children.iter().filter(is_stray) {
            let error = unknown_child(child, element, known());
            // A misspelt element would take its equation with it.
            report.add(match closest(&child.name, known()) {
                Some(_) => error,
                None => {
                    Diagnostic { code: Code::Ignored, ..error }.hint("it is ignored, as in jLEMS: move or remove it")
                }
            });
        }
        self.checked_attributes(report)
    }

    /// Reports only unknown attributes, and returns the view itself.
    /// That suits an element whose children may be components of any type.
    fn checked_attributes(self, report: &Report) -> Self {
        check_attributes(self.element(), Self::ATTRIBUTES, report);
        self
    }
}

/// Returns the error for a child that its parent cannot hold. `known` are the tags that it can.
pub fn unknown_child<'a>(child: &Element, parent: &Element, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let message = format!("<{}> cannot hold <{}>", parent.name, child.name);
    Code::UnknownElement.at(child.span, message).lacking(super::Definition::Type).suggest(&child.name, known)
}

/// Reports each attribute that is not `known`, may not stand anywhere as `id` may, and was not set by a change.
/// Published files carry stray attributes, so one is an error only where it looks like a misspelling of one that is
/// absent.
pub fn check_attributes(element: &Element, known: &[&str], report: &Report) {
    const ANYWHERE: [&str; 6] = ["id", "type", "metaid", "neuroLexId", "description", "extends"];
    for attribute in &element.attributes {
        let name = attribute.name.as_str();
        // One from another source has been set, and checked then.
        if known.contains(&name) || ANYWHERE.contains(&name) || attribute.name_span.file != element.span.file {
            continue;
        }
        let is_absent = |name: &&&str| element.get(name).is_none();
        // Many an ordinary word is near one of those that may stand anywhere, as `method` is near `metaid`.
        let is_very_close = |word: &&&str| strsim::osa_distance(&name.to_lowercase(), &word.to_lowercase()) <= 1;
        let candidates = known.iter().chain(ANYWHERE.iter().filter(is_very_close)).filter(is_absent);
        let message = format!("<{}> has no attribute `{name}`", element.name);
        report.add(match closest(name, candidates) {
            Some(meant) => {
                Code::UnknownAttribute.at(attribute.name_span, message).hint(format!("did you mean `{meant}`?"))
            }
            None => Code::Ignored.at(attribute.name_span, message).hint("it is ignored, as in jLEMS: remove it"),
        });
    }
}

/// Declares a view, with a method for each attribute (`@`) and for each kind of child (`/`).
macro_rules! view {
    ($name:ident
     $(@$attribute:ident = $key:literal [$($usage:tt)+])*
     $(/$child:ident = $tag:literal [$count:ident $view:ident])*
    ) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name<'a>(pub &'a $crate::source::Element);

        impl<'a> $crate::source::view::View<'a> for $name<'a> {
            const ATTRIBUTES: &'static [&'static str] = &[$($key),*];
            const CHILDREN: &'static [(&'static str, bool)] = &[$(($tag, member!(repeats $count))),*];

            fn element(self) -> &'a $crate::source::Element {
                self.0
            }
        }

        impl<'a> $name<'a> {
            $(member!($($usage)+, $attribute, $key);)*
            $(member!($count $view, $child, $tag);)*
        }
    };
}

/// Writes one method of a view, or says whether a child may repeat.
macro_rules! member {
    (repeats one) => {
        false
    };
    (repeats many) => {
        true
    };
    (required, $method:ident, $key:literal) => {
        pub fn $method(self) -> $crate::source::Result<$crate::source::Text<'a>> {
            self.0.require($key)
        }
    };
    (optional, $method:ident, $key:literal) => {
        pub fn $method(self) -> Option<$crate::source::Text<'a>> {
            self.0.get($key)
        }
    };
    (default $value:literal, $method:ident, $key:literal) => {
        pub fn $method(self) -> $crate::source::Text<'a> {
            self.0.get($key).unwrap_or($crate::source::Text { text: $value, span: self.0.span })
        }
    };
    (one $view:ident, $method:ident, $tag:literal) => {
        pub fn $method(self) -> Option<$view<'a>> {
            self.0.children_named($tag).next().map($view)
        }
    };
    (many $view:ident, $method:ident, $tag:literal) => {
        pub fn $method(self) -> impl Iterator<Item = $view<'a>> {
            self.0.children_named($tag).map($view)
        }
    };
}

pub(crate) use {member, view};

view! { Opaque }
