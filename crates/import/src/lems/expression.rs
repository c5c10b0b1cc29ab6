//! Prints a formula as a LEMS expression, which jLEMS and NEURON read alike.

use nmlcc_base::shortest;

use crate::formula::{Formula, Operator};

/// How tightly the outermost operation of a text binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Logic,
    Comparison,
    Sum,
    /// The text starts with a minus sign, which must not follow an operator.
    Signed,
    Product,
    Power,
    Atom,
}

/// Returns the text of a formula. `leaf` gives the formula that stands for each name and input, and its names are
/// printed as they are. It returns `None` if the formula holds an `If`, which LEMS has only as cases.
pub fn print(formula: &Formula, leaf: &dyn Fn(&Formula) -> Formula) -> Option<String> {
    Some(spell(formula, Some(leaf))?.0)
}

fn spell(formula: &Formula, leaf: Option<&dyn Fn(&Formula) -> Formula>) -> Option<(String, Binding)> {
    let within = |part: &Formula, least: Binding| {
        let (text, binding) = spell(part, leaf)?;
        Some(if binding < least { format!("({text})") } else { text })
    };
    Some(match formula {
        Formula::Name(_) | Formula::Input(_) => match leaf {
            Some(leaf) => spell(&leaf(formula), None)?,
            None => (formula.to_string(), Binding::Atom),
        },
        Formula::Number(value) => (shortest(*value), if *value < 0.0 { Binding::Signed } else { Binding::Atom }),
        Formula::Negate(operand) => (format!("-{}", within(operand, Binding::Atom)?), Binding::Signed),
        Formula::Call(function, argument) => {
            (format!("{}({})", function.name(), within(argument, Binding::Logic)?), Binding::Atom)
        }
        Formula::Binary(operator, left, right) => {
            let (binding, least_left, least_right) = bindings(*operator);
            let left = within(left, least_left)?;
            let mut right = within(right, least_right)?;
            if right.starts_with('-') && !operator.is_condition() {
                right = format!("({right})");
            }
            let binding = if left.starts_with('-') { binding.min(Binding::Signed) } else { binding };
            (format!("{left}{}{right}", symbol(*operator)), binding)
        }
        Formula::If(..) => return None,
    })
}

/// Returns how tightly an operator binds, and how tightly its left and its right operand must, to need no brackets.
fn bindings(operator: Operator) -> (Binding, Binding, Binding) {
    match operator {
        Operator::And | Operator::Or => (Binding::Logic, Binding::Atom, Binding::Atom),
        Operator::Add | Operator::Subtract => (Binding::Sum, Binding::Sum, Binding::Product),
        Operator::Multiply | Operator::Divide => (Binding::Product, Binding::Signed, Binding::Power),
        Operator::Power => (Binding::Power, Binding::Atom, Binding::Atom),
        _ => (Binding::Comparison, Binding::Sum, Binding::Sum),
    }
}

fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => " + ",
        Operator::Subtract => " - ",
        Operator::Multiply => " * ",
        Operator::Divide => " / ",
        Operator::Power => "^",
        Operator::Less => " .lt. ",
        Operator::LessOrEqual => " .leq. ",
        Operator::Greater => " .gt. ",
        Operator::GreaterOrEqual => " .geq. ",
        Operator::Equal => " .eq. ",
        Operator::NotEqual => " .neq. ",
        Operator::And => " .and. ",
        Operator::Or => " .or. ",
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn brackets_leave_one_reading() {
        let [a, b] = ["a", "b"].map(Formula::name);
        let of = |operator, left: &Formula, right: &Formula| Formula::binary(operator, left.clone(), right.clone());
        let minus = |operand: &Formula| Formula::Negate(Box::new(operand.clone()));
        let power = of(Operator::Power, &a, &b);
        let less = of(Operator::Less, &a, &minus(&b));
        let formulas = [
            minus(&power),
            of(Operator::Power, &minus(&a), &power),
            of(Operator::Divide, &a, &of(Operator::Multiply, &a, &b)),
            of(Operator::Subtract, &a, &of(Operator::Multiply, &Formula::Number(-2.0), &b)),
            of(Operator::And, &of(Operator::Or, &less, &less), &less),
        ];
        let expected =
            ["-(a^b)", "(-a)^(a^b)", "a / (a * b)", "a - (-2 * b)", "((a .lt. -b) .or. (a .lt. -b)) .and. (a .lt. -b)"];
        assert_eq!(formulas.map(|formula| print(&formula, &Formula::clone).unwrap_or_default()), expected);
    }
}
