//! A `.mod` file as it is written.

use indexmap::IndexMap;
use nmlcc_base::Span;

use crate::formula::Operator;
use crate::mechanism::{Carrier, Kind};

#[derive(Clone, Debug, Default)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct File {
    pub name: Option<(Kind, Name)>,
    pub ions: Vec<UseIon>,
    /// The currents that belong to no ion.
    pub currents: Vec<(Carrier, Name)>,
    pub ranges: Vec<Name>,
    pub globals: Vec<Name>,
    /// The variables of `POINTER`, `BBCOREPOINTER`, `EXTERNAL` and `RANDOM`, each with that keyword.
    pub foreign: Vec<(String, Name)>,
    pub declarations: Vec<Declaration>,
    pub routines: IndexMap<String, Routine>,
    /// The statements that run at the start, in order.
    pub initial: Vec<Statement>,
    pub breakpoint: Vec<Statement>,
    pub before_breakpoint: Vec<Statement>,
    /// The statements of `AFTER SOLVE` and `BEFORE STEP`.
    pub after_solve: Vec<Statement>,
    pub net_receive: Option<Routine>,
}

#[derive(Debug)]
pub struct UseIon {
    pub name: Name,
    pub reads: Vec<Name>,
    pub writes: Vec<Name>,
    pub valence: Option<f64>,
}

/// The block that declares a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Parameter,
    Constant,
    Assigned,
    State,
    /// A `LOCAL` outside all blocks.
    Local,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    pub section: Section,
    /// The number of elements, if it is an array.
    pub length: Option<usize>,
    pub value: Option<f64>,
    pub unit: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoutineKind {
    Procedure,
    Function,
    FunctionTable,
    Derivative,
    Kinetic,
    Linear,
    Nonlinear,
    Discrete,
}

/// A block that has a name.
#[derive(Debug)]
pub struct Routine {
    pub kind: RoutineKind,
    pub name: Name,
    pub arguments: Vec<Declaration>,
    pub unit: Option<String>,
    /// The states of `SOLVEFOR`. If there are none, the block is solved for all that it names.
    pub solved_for: Vec<Name>,
    pub body: Vec<Statement>,
}

/// A variable, an element of an array, or the derivative of either.
#[derive(Debug)]
pub struct Place {
    pub name: Name,
    pub index: Option<Box<Expression>>,
    pub is_derivative: bool,
}

#[derive(Debug)]
pub enum Expression {
    Number(f64),
    Quoted(Span),
    Place(Place),
    Call(Name, Vec<Expression>),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    Binary(Operator, Box<Expression>, Box<Expression>),
}

#[derive(Debug)]
pub struct Statement {
    pub action: Action,
    /// The place of its first token.
    pub span: Span,
}

#[derive(Debug)]
pub enum Action {
    Assign(Place, Expression),
    Call(Name, Vec<Expression>),
    Local(Vec<Declaration>),
    Block(Vec<Statement>),
    If(Expression, Vec<Statement>, Vec<Statement>),
    While(Expression, Vec<Statement>),
    From(Box<Loop>),
    Solve(Solve),
    Table(Box<Table>),
    Verbatim(String),
    Reaction(Box<Reaction>),
    /// `~ A << (flux)`.
    Flux(Place, Expression),
    Compartment {
        index: Option<Name>,
        volume: Expression,
        species: Vec<Name>,
    },
    Conserve(Vec<Species>, Expression),
    /// `~ left = right`.
    Equation {
        left: Expression,
        right: Expression,
        /// It starts with `~+`, and so adds its sides to those of the equation before.
        continues: bool,
    },
    /// The `INITIAL` block of `NET_RECEIVE`.
    Initial(Vec<Statement>),
    /// Each condition of a `WATCH`, with the flag that it sends.
    Watch(Vec<(Expression, f64)>),
    ForConnections(Vec<Declaration>, Vec<Statement>),
    /// `LONGITUDINAL_DIFFUSION`.
    Diffusion,
    Lag,
}

#[derive(Debug)]
pub struct Loop {
    pub counter: Name,
    pub first: Expression,
    pub last: Expression,
    pub stride: Option<Expression>,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub struct Table {
    pub outputs: Vec<Name>,
    pub dependencies: Vec<Name>,
    pub from: Expression,
    pub to: Expression,
    pub intervals: f64,
}

#[derive(Debug)]
pub struct Solve {
    pub block: Name,
    pub method: Option<Name>,
    pub is_steady: bool,
}

#[derive(Debug)]
pub struct Reaction {
    pub reactants: Vec<Species>,
    pub products: Vec<Species>,
    pub forward: Expression,
    pub backward: Expression,
}

#[derive(Debug)]
pub struct Species {
    pub count: usize,
    pub place: Place,
}
