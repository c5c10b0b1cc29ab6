//! A file as it is written.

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

/// What makes an event happen.
#[derive(Clone, Debug)]
pub enum Trigger {
    When {
        condition: Expression,
        spikes: bool,
        settings: Vec<Setting>,
    },
    /// A spike arrives at the synapse.
    Pre,
    /// The cell that the synapse is on spikes.
    Post,
    EachStep,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub span: Span,
    pub trigger: Trigger,
    pub assignments: Vec<(Name, Expression)>,
    /// The regime that the event leads to.
    pub goto: Option<Name>,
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
            | Self::Summed(equation) => Some(&equation.name),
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
            Self::Event(Event { trigger, assignments, .. }) => {
                let mut read = Vec::from_iter(assignments.iter().map(|(_, value)| value));
                if let Trigger::When { condition, settings, .. } = trigger {
                    read.extend(of_settings(settings).chain([condition]));
                }
                let assigned = assignments.iter().map(|(name, _)| (name.text.as_str(), name.span));
                assigned.chain(read.into_iter().flat_map(Expression::variables)).collect()
            }
            Self::Regime(_, members) => members.iter().flat_map(Self::mentions).collect(),
            Self::Required(_) | Self::Summed(_) | Self::Ion(_) => Vec::new(),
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

/// A `unit`, a `param` or a `fn` at the top level.
#[derive(Debug)]
pub enum Global {
    Unit(Equation),
    Constant(Equation),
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
    pub records: Vec<Record>,
    pub runs: Vec<Run>,
    pub sets: Vec<Set>,
}
