//! `connect`.

use nmlcc_base::{Code, Diagnostic, Dimension, Result, Span};

use super::{Checker, list};
use crate::check::settings::Settings;
use crate::check::typing::Scope;
use crate::program::{Pattern, Projection, Selection, WEIGHT};
use crate::syntax::{self, Expression, Kind};
use crate::term::Term;
use crate::wiring::ENDS;

/// Seconds.
const DEFAULT_DELAY: f64 = 1e-3;

impl Checker<'_> {
    pub(super) fn projection(&self, connect: &syntax::Connect) -> Result<Projection> {
        let known = ["probability", "one_to_one", "pairs", "weight", "delay"];
        let settings = Settings::new(&connect.settings, &known, "`connect`")?;
        let synapse = self.use_of(&connect.synapse, Kind::Synapse)?;
        let component = &self.program.components[synapse.component];
        if component.events.iter().all(|event| event.condition.is_some()) {
            let error = Code::WrongType.at(synapse.span, "this synapse has no `on_pre`, so spikes would do nothing");
            return Err(error.see(component.name.span, "defined here"));
        }
        for ends in connect.layers.windows(2) {
            self.senders(&ends[0]).and(self.receivers(&ends[1]))?;
        }
        let layers: Vec<_> = connect.layers.iter().map(|layer| self.selection(layer)).collect::<Result<_>>()?;
        if let Some(weight) = settings.find("weight").filter(|_| !component.requires(WEIGHT)) {
            let error = Code::WrongType.at(weight.name.span, "this would do nothing");
            return Err(error.see(synapse.span, "this synapse does not read `weight`"));
        }
        let ends = ENDS.into_iter().map(|name| (name.to_owned(), Dimension::NONE)).collect();
        let scope = Scope::constant(self.scope.globals, &ends).with_random();
        let term = |name, default: Term| match settings.get(name) {
            Some(value) => Ok((scope.value_as(value, default.dimension)?, value.span)),
            None => Ok::<_, Diagnostic>((default, connect.span)),
        };
        let mut patterns = known[..3].iter().filter_map(|name| settings.find(name));
        let pattern = match (patterns.next(), patterns.next()) {
            (_, Some(second)) => {
                return Err(Code::Duplicate
                    .at(second.name.span, "only one of `probability`, `one_to_one` and `pairs` can be given"));
            }
            (Some(flag), _) if flag.value.is_none() => one_to_one(&layers, flag.name.span)?,
            _ => match (settings.get("pairs"), term("probability", Term::pure(1.0))?) {
                (Some(pairs), _) => self.pairs(pairs, &layers)?,
                (None, (chance, _)) if chance.value().is_none_or(|value| (0.0..=1.0).contains(&value)) => {
                    Pattern::Probability(chance)
                }
                (None, (_, span)) => return Err(Code::BadValue.at(span, "a probability lies between 0 and 1")),
            },
        };
        let (weight, delay) =
            (term("weight", Term::pure(1.0))?, term("delay", Term::number(DEFAULT_DELAY, Dimension::TIME))?);
        let name = connect.name.as_ref().map(|name| name.text.clone());
        Ok(Projection { span: connect.span, name, layers, synapse, pattern, weight, delay })
    }

    fn pairs(&self, pairs: &Expression, layers: &[Selection]) -> Result<Pattern> {
        let least = |layers: &[Selection]| layers.iter().map(|layer| layer.cells.len() as u64).min().unwrap_or(0);
        let (senders, receivers) = (least(&layers[..layers.len() - 1]), least(&layers[1..]));
        let pair = |pair: &Expression| match list(pair, "(0, 1)")? {
            [pre, post] => Ok([self.whole(pre, 0..senders)? as u32, self.whole(post, 0..receivers)? as u32]),
            _ => Err(Code::BadExpression.at(pair.span, "expected two numbers, such as `(0, 1)`")),
        };
        Ok(Pattern::Pairs(list(pairs, "[(0, 1), (1, 2)]")?.iter().map(pair).collect::<Result<_>>()?))
    }
}

fn one_to_one(layers: &[Selection], span: Span) -> Result<Pattern> {
    match layers.windows(2).map(|ends| [0, 1].map(|end| ends[end].cells.len())).find(|[a, b]| a != b) {
        Some([a, b]) => Err(Code::BadValue.at(span, format!("this needs layers of one size, not {a} and {b}"))),
        None => Ok(Pattern::OneToOne),
    }
}
