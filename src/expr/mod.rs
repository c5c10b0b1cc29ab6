//! Expressions: their text in LEMS, and the shared graph that models and passes work on.

pub mod distributions;
mod evaluate;
mod graph;
mod print;
pub mod special;
#[cfg(test)]
pub mod strategies;
pub mod syntax;
mod walk;

pub use graph::{Coupling, Expr, Function, IonQuantity, Node, Op, Symbol, Table};
pub use print::Precedence;
pub use syntax::Reference;
pub use walk::{Dependence, Rewriter, largest_fixed_parts, post_order, symbols};
