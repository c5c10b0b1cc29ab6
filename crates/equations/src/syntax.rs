//! A file as it is written.

use nmlcc_base::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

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
    /// Its result has the sign of the divisor.
    Mod,
}

impl Op {
    pub const OR: u8 = 1;
    pub const AND: u8 = 2;
    pub const COMPARISON: u8 = 3;
    pub const SUM: u8 = 4;
    pub const PRODUCT: u8 = 5;
    pub const POWER: u8 = 6;

    /// How tightly it binds.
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
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// Its unit, if it has one, is its operand.
    Number(f64),
    /// A part's variable is `part.name`.
    Name(String),
    Text(String),
    List,
    Neg,
    Not,
    Binary(Op),
    Call(Name),
    If,
}

impl Expression {
    /// Every variable, unit and function that it names.
    pub fn names(&self) -> Vec<&str> {
        let own = match &self.form {
            Form::Name(text) | Form::Call(Name { text, .. }) => Some(text.as_str()),
            _ => None,
        };
        own.into_iter().chain(self.operands.iter().flat_map(Self::names)).collect()
    }

    /// The names that may be variables, each with its place.
    pub fn variables(&self) -> Vec<(&str, Span)> {
        match &self.form {
            Form::Name(text) => vec![(text, self.span)],
            Form::Number(_) => Vec::new(),
            _ => self.operands.iter().flat_map(Self::variables).collect(),
        }
    }
}

/// `name = value`, or only the name.
#[derive(Clone, Debug)]
pub struct Setting {
    pub name: Name,
    pub value: Option<Expression>,
}

/// `Name(settings)`
#[derive(Clone, Debug)]
pub struct Use {
    pub name: Name,
    pub settings: Vec<Setting>,
}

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

#[derive(Clone, Debug)]
pub struct Equation {
    pub name: Name,
    pub unit: Option<Expression>,
    pub value: Option<Expression>,
    pub settings: Vec<Setting>,
}

#[derive(Clone, Debug)]
pub enum Trigger {
    When { condition: Expression, spikes: bool, settings: Vec<Setting> },
    Pre,
    Post,
    EachStep,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub span: Span,
    pub trigger: Trigger,
    pub assignments: Vec<(Name, Expression)>,
    pub goto: Option<Name>,
}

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
    /// The name that it defines.
    pub fn name(&self) -> Option<&Name> {
        match self {
            Self::Parameter(own) | Self::Algebraic(own) | Self::Derivative(own) => Some(&own.name),
            Self::State(own) | Self::Required(own) | Self::Summed(own) => Some(&own.name),
            Self::Part(name, _) => Some(name),
            Self::Ion(_) | Self::Event(_) | Self::Regime(..) => None,
        }
    }

    /// Every name that it reads or assigns, with repeats.
    pub fn mentions(&self) -> Vec<(&str, Span)> {
        fn of_settings(all: &[Setting]) -> impl Iterator<Item = &Expression> {
            all.iter().flat_map(|setting| &setting.value)
        }
        match self {
            Self::Parameter(own) | Self::Algebraic(own) | Self::Derivative(own) | Self::State(own) => {
                own.value.iter().chain(of_settings(&own.settings)).flat_map(Expression::variables).collect()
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

#[derive(Debug)]
pub struct Definition {
    pub kind: Kind,
    pub name: Name,
    pub base: Option<Name>,
    pub members: Vec<Member>,
}

#[derive(Debug)]
pub enum Global {
    Unit(Equation),
    Constant(Equation),
    /// With each argument and its unit.
    Function(Equation, Vec<(Name, Expression)>),
}

/// `name`, `name[first]` or `name[first..end]`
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
    /// Its tokens.
    pub words: Vec<String>,
    pub name: Option<Name>,
    pub layers: Vec<Selection>,
    pub synapse: Use,
    pub settings: Vec<Setting>,
}

#[derive(Debug)]
pub struct Inject {
    pub span: Span,
    /// Its tokens.
    pub words: Vec<String>,
    pub name: Option<Name>,
    pub stimulus: Use,
    pub cells: Vec<Selection>,
}

/// `set owner.parameter = value`, or with no owner a parameter at the top level.
#[derive(Debug)]
pub struct Set {
    pub owner: Option<Selection>,
    pub parameter: Name,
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
