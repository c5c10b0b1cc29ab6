//! A file as it is written.

use std::collections::HashSet;

use nmlcc_base::Span;

/// The version of the language, which is raised whenever a text changes its meaning. A file with no `version` line has
/// version 1.
pub const VERSION: u32 = 1;

/// A name, and where it is written.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A binary operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Or,
    And,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    /// The remainder, which has the sign of the divisor.
    Mod,
}

impl Op {
    pub const OR: u8 = 1;
    pub const AND: u8 = 2;
    pub const COMPARISON: u8 = 3;
    pub const SUM: u8 = 4;
    pub const PRODUCT: u8 = 5;
    pub const POWER: u8 = 6;

    /// Returns how tightly the operator binds. A higher number binds more tightly.
    pub fn precedence(self) -> u8 {
        match self {
            Self::Or => Self::OR,
            Self::And => Self::AND,
            Self::Add | Self::Sub => Self::SUM,
            Self::Mul | Self::Div | Self::Mod => Self::PRODUCT,
            Self::Pow => Self::POWER,
            _ => Self::COMPARISON,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub span: Span,
    pub form: Form,
    pub operands: Vec<Expression>,
    /// How deeply it is nested. An expression with no operands has the depth 1.
    pub depth: usize,
}

/// What an expression is, apart from its operands.
#[derive(Clone, Debug)]
pub enum Form {
    /// A number. Its unit, if it has one, is its operand.
    Number(f64),
    /// A variable or a unit. A part's variable is written `part.name`.
    Name(String),
    /// A text in quotes, without them.
    Text(String),
    List,
    Neg,
    Not,
    Binary(Op),
    Call(Name),
    /// Its operands are the condition and the two branches.
    If,
}

impl Expression {
    /// Tells whether it is true or false, and not a number.
    pub fn is_condition(&self) -> bool {
        matches!(self.form, Form::Not) || matches!(self.form, Form::Binary(op) if op.precedence() <= Op::COMPARISON)
    }

    /// Returns every variable, unit and function that it names.
    pub fn names(&self) -> Vec<&str> {
        let name = match &self.form {
            Form::Name(text) | Form::Call(Name { text, .. }) => Some(text.as_str()),
            _ => None,
        };
        name.into_iter().chain(self.operands.iter().flat_map(Self::names)).collect()
    }

    /// Returns the names that may be variables, each with its place.
    pub fn variables(&self) -> Vec<(&str, Span)> {
        match &self.form {
            Form::Name(text) => vec![(text, self.span)],
            Form::Number(_) => Vec::new(),
            _ => self.operands.iter().flat_map(Self::variables).collect(),
        }
    }
}

/// A `name = value`, or a flag that is only a name.
#[derive(Clone, Debug)]
pub struct Setting {
    pub name: Name,
    pub value: Option<Expression>,
}

/// A definition where it is used, written `Name(settings)`.
#[derive(Clone, Debug)]
pub struct Use {
    pub name: Name,
    pub settings: Vec<Setting>,
}

/// What a definition defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Model,
    Synapse,
    Channel,
    Stimulus,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Model, Self::Synapse, Self::Channel, Self::Stimulus];

    pub fn keyword(self) -> &'static str {
        ["model", "synapse", "channel", "stimulus"][self as usize]
    }
}

/// A line of the form `name: unit = value, settings;`, in which all but the name may be missing.
#[derive(Clone, Debug)]
pub struct Equation {
    pub name: Name,
    pub unit: Option<Expression>,
    pub value: Option<Expression>,
    pub settings: Vec<Setting>,
}

/// How often an event happens while its condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repetition {
    /// It is written `when`, and happens once unless it changes what its condition reads.
    When,
    /// It is written `while`, and happens in every step.
    While,
}

/// What an event tells other cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sent {
    Spike,
    /// The event of this name.
    Event(String),
}

impl Sent {
    /// Returns the event of this name. That of spikes is `spike`.
    pub fn named(name: &str) -> Self {
        if name == "spike" { Self::Spike } else { Self::Event(name.into()) }
    }
}

/// What makes an event happen.
#[derive(Clone, Debug)]
pub enum Trigger {
    Condition {
        condition: Expression,
        repetition: Repetition,
        sent: Option<Sent>,
    },
    /// A spike arrives at the synapse, by the pathway of this name if there is one.
    Pre(Option<Name>),
    /// The cell that the synapse is on spikes. With a name, that reaches the synapse by a pathway.
    Post(Option<Name>),
    EachStep,
    /// The time is a multiple of this period.
    Every(Expression),
}

/// One line of an event's block.
#[derive(Clone, Debug)]
pub struct Statement {
    /// It is a `let`, which names a value for the rest of the block. Any other statement assigns to a state.
    pub is_let: bool,
    pub name: Name,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub span: Span,
    pub trigger: Trigger,
    pub settings: Vec<Setting>,
    pub statements: Vec<Statement>,
    /// The regime that the event leads to.
    pub goto: Option<Name>,
}

impl Event {
    /// Tells whether each statement sees the effects of those before it.
    pub fn is_in_turn(&self) -> bool {
        self.settings.iter().any(|setting| setting.name.text == "in turn")
    }

    /// Returns every name that it reads or assigns, but for those that its `let`s give.
    fn mentions(&self) -> Vec<(&str, Span)> {
        let assigned = self.statements.iter().filter(|statement| !statement.is_let);
        let mut names = Vec::from_iter(assigned.map(|Statement { name, .. }| (name.text.as_str(), name.span)));
        let mut locals = HashSet::new();
        for Statement { is_let, name, value } in &self.statements {
            names.extend(value.variables().into_iter().filter(|(read, _)| !locals.contains(read)));
            if *is_let {
                locals.insert(name.text.as_str());
            }
        }
        names.extend(self.settings.iter().flat_map(|setting| &setting.value).flat_map(Expression::variables));
        if let Trigger::Condition { condition: read, .. } | Trigger::Every(read) = &self.trigger {
            names.extend(read.variables());
        }
        names
    }
}

/// A statement inside a definition.
#[derive(Clone, Debug)]
pub enum Member {
    Parameter(Equation),
    Algebraic(Equation),
    Derivative(Equation),
    State(Equation),
    Required(Equation),
    Summed(Equation),
    Linked(Equation),
    Part(Name, Use),
    Ion(Name),
    Event(Event),
    Regime(Name, Vec<Member>),
}

impl Member {
    /// Returns the name that the member defines.
    pub fn name(&self) -> Option<&Name> {
        match self {
            Self::Parameter(equation)
            | Self::Algebraic(equation)
            | Self::Derivative(equation)
            | Self::State(equation)
            | Self::Required(equation)
            | Self::Summed(equation)
            | Self::Linked(equation) => Some(&equation.name),
            Self::Part(name, _) => Some(name),
            Self::Ion(_) | Self::Event(_) | Self::Regime(..) => None,
        }
    }

    /// Returns every name that it reads or assigns, with repeats.
    pub fn mentions(&self) -> Vec<(&str, Span)> {
        fn of_settings(settings: &[Setting]) -> impl Iterator<Item = &Expression> {
            settings.iter().flat_map(|setting| &setting.value)
        }
        match self {
            Self::Parameter(equation)
            | Self::Algebraic(equation)
            | Self::Derivative(equation)
            | Self::State(equation) => {
                equation.value.iter().chain(of_settings(&equation.settings)).flat_map(Expression::variables).collect()
            }
            Self::Part(_, model) => of_settings(&model.settings).flat_map(Expression::variables).collect(),
            Self::Event(event) => event.mentions(),
            Self::Regime(_, members) => members.iter().flat_map(Self::mentions).collect(),
            Self::Required(_) | Self::Summed(_) | Self::Linked(_) | Self::Ion(_) => Vec::new(),
        }
    }
}

/// A model, synapse, channel or stimulus.
#[derive(Debug)]
pub struct Definition {
    pub kind: Kind,
    pub name: Name,
    /// The definition whose members it inherits.
    pub base: Option<Name>,
    pub members: Vec<Member>,
}

/// A `unit`, a `param`, a `signal` or a `fn` at the top level.
#[derive(Debug)]
pub enum Global {
    Unit(Equation),
    Constant(Equation),
    Signal(Equation),
    /// The equation has the function's name, the unit of its result, and its body.
    Function(Equation, Vec<Argument>),
}

/// An argument of a function.
#[derive(Debug)]
pub struct Argument {
    pub name: Name,
    pub unit: Expression,
}

/// Some members of a group or a connection, written `name`, `name[first]` or `name[first..end]`.
#[derive(Debug)]
pub struct Selection {
    pub name: Name,
    pub first: Option<Expression>,
    pub end: Option<Expression>,
}

#[derive(Debug)]
pub struct Group {
    pub name: Name,
    pub size: Option<Expression>,
    pub model: Use,
    pub settings: Vec<Setting>,
}

#[derive(Debug)]
pub struct Connect {
    pub span: Span,
    /// The texts of its tokens, by which statements are put in an order that does not depend on the file's.
    pub words: Vec<String>,
    pub name: Option<Name>,
    pub layers: Vec<Selection>,
    pub synapse: Use,
    pub settings: Vec<Setting>,
}

#[derive(Debug)]
pub struct Inject {
    pub span: Span,
    /// The texts of its tokens, as in [`Connect::words`].
    pub words: Vec<String>,
    pub name: Option<Name>,
    pub stimulus: Use,
    pub cells: Vec<Selection>,
}

/// A `set owner.variable = value`. With no owner, it changes a parameter at the top level.
#[derive(Debug)]
pub struct Set {
    pub owner: Option<Selection>,
    pub variable: Name,
    pub value: Expression,
    /// How many runs come before it.
    pub runs_before: usize,
}

/// A `link cells.variable = source.variable`. Either side may name a connection in place of cells.
#[derive(Debug)]
pub struct Link {
    /// It has `+=`, by which synapses add to a sum.
    pub adds: bool,
    pub cells: Selection,
    pub variable: Name,
    pub source: Selection,
    pub source_variable: Name,
}

#[derive(Debug)]
pub enum Recorded {
    Variables(Vec<(Selection, Name)>),
    Spikes(Vec<Selection>),
    Rate(Vec<Selection>),
}

#[derive(Debug)]
pub struct Record {
    pub what: Recorded,
    pub file: Name,
    pub settings: Vec<Setting>,
}

#[derive(Debug)]
pub struct Run {
    pub span: Span,
    pub duration: Expression,
    pub settings: Vec<Setting>,
}

/// The statements of a file, each kind in the order in which they are written.
#[derive(Debug, Default)]
pub struct File {
    pub globals: Vec<Global>,
    pub definitions: Vec<Definition>,
    pub groups: Vec<Group>,
    pub connects: Vec<Connect>,
    pub injections: Vec<Inject>,
    pub links: Vec<Link>,
    pub records: Vec<Record>,
    pub runs: Vec<Run>,
    pub sets: Vec<Set>,
}

impl File {
    /// Returns the `connect` that has a name, with its place among those of the file.
    pub(crate) fn connection(&self, name: &Name) -> Option<(usize, &Connect)> {
        self.connects.iter().enumerate().find(|(_, connect)| connect.name.iter().any(|label| label.text == name.text))
    }
}
