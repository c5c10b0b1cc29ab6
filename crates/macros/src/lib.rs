//! The `equations!` macro, which `nmlcc` exports and documents.

use std::ops::Range;

use nmlcc_base::{Code, Diagnostic, FileId, Report, Severity};
use nmlcc_equations::Surroundings;
use proc_macro2::{Delimiter, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};

/// Checks the tokens as an `.eqs` text, and expands to that text with the values of its `#variables`.
#[proc_macro]
pub fn equations(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut source = Source::default();
    source.add(input.into());
    let report = Report::default();
    // Any number stands for a variable, whose value comes only when the program runs.
    // Files and arrays are read then too.
    let surroundings = Surroundings { variable: &|_| Some(1.0), rows: &|_, _, _| Err(String::new()) };
    nmlcc_equations::read(
        (&source.text, FileId::default()),
        surroundings,
        &[],
        nmlcc_equations::SetForm::Cheaper,
        &report,
    );
    let needs_values = |error: &Diagnostic| {
        error.code == Code::Unreadable || (error.code == Code::BadValue && !source.variables.is_empty())
    };
    let is_error = |diagnostic: &Diagnostic| diagnostic.code.severity() == Severity::Error && !needs_values(diagnostic);
    let errors = report.into_diagnostics().into_iter().filter(is_error).map(|error| source.compile_error(&error));

    let (text, variables) = (&source.text, &source.variables);
    let names = variables.iter().map(Ident::to_string);
    quote!({ #(#errors)* ::nmlcc::Equations::from_macro(#text, &[#((#names, #variables as f64)),*]) }).into()
}

/// The tokens of the macro, as the text of an `.eqs` file.
#[derive(Default)]
struct Source {
    text: String,
    /// The place of each token in `text`, and in the Rust source.
    tokens: Vec<(Range<usize>, Span)>,
    /// The Rust variables that the text reads, each of which stands after a `#`.
    variables: Vec<Ident>,
}

impl Source {
    /// Appends some tokens to the text, and notes their places and the `#variables` among them.
    fn add(&mut self, stream: TokenStream) {
        let mut trees = stream.into_iter().peekable();
        while let Some(tree) = trees.next() {
            match tree {
                TokenTree::Group(group) => {
                    let [open, close] = match group.delimiter() {
                        Delimiter::Parenthesis => ["(", ") "],
                        Delimiter::Bracket => ["[", "] "],
                        Delimiter::Brace => ["{\n", "}\n"],
                        Delimiter::None => ["", ""],
                    };
                    self.push(open, group.span_open());
                    self.add(group.stream());
                    self.push(close, group.span_close());
                }
                TokenTree::Punct(sign) if sign.as_char() == '#' => match trees.next() {
                    Some(TokenTree::Ident(name)) => {
                        self.push(&format!("#{name} "), name.span());
                        self.variables.push(name);
                    }
                    // A comment with three slashes arrives as an attribute.
                    Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Bracket => {}
                    _ => self.push("$", sign.span()),
                },
                TokenTree::Punct(sign) => {
                    let gap = match sign.as_char() {
                        ';' => "\n",
                        _ if sign.spacing() == Spacing::Joint => "",
                        _ => " ",
                    };
                    self.push(&format!("{sign}{gap}"), sign.span());
                }
                word => self.push(&format!("{word} "), word.span()),
            }
        }
    }

    fn push(&mut self, text: &str, span: Span) {
        self.tokens.push((self.text.len()..self.text.len() + text.trim_end().len(), span));
        self.text += text;
    }

    /// Returns a call of `compile_error!` that underlines the tokens of an error. rustc underlines from the span of the
    /// macro's name to that of its argument.
    fn compile_error(&self, error: &Diagnostic) -> TokenStream {
        let range = error.span.unwrap_or_default().range();
        let last =
            self.tokens.iter().rfind(|(token, _)| token.start < range.end).map_or(Span::call_site(), |(_, span)| *span);
        let first = self
            .tokens
            .iter()
            .find(|(token, _)| token.end > range.start && !range.is_empty())
            .map_or(last, |(_, span)| *span);
        let hints: String = error.hints.iter().map(|hint| format!("\nhint: {hint}")).collect();
        let message = format!("{}{hints}", error.message);
        let name = quote_spanned!(first=> ::core::compile_error!);
        let argument = quote_spanned!(last=> { #message });
        quote!(#name #argument)
    }
}
