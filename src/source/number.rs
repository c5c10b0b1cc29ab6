//! Reads the number at the start of a quantity.

use winnow::Parser;
use winnow::ascii::{digit0, digit1, multispace0};
use winnow::combinator::{alt, opt};
use winnow::error::EmptyError;
use winnow::token::one_of;

/// Splits `1 E-3 mV` into a finite number and the rest.
pub fn split_quantity(text: &str) -> Option<(f64, &str)> {
    let sign = || opt(one_of::<_, _, EmptyError>(['+', '-']));
    let mantissa = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (multispace0, one_of(['e', 'E']), sign(), digit1);
    let mut rest = text.trim();
    let number: &str = (sign(), multispace0, mantissa, opt(exponent)).take().parse_next(&mut rest).ok()?;
    let value = number.parse().or_else(|_| number.split_whitespace().collect::<String>().parse()).ok();
    Some((value.filter(|value: &f64| value.is_finite())?, rest.trim_start()))
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn numbers_as_people_write_them() {
        assert_eq!(split_quantity("1e-3mV"), Some((1e-3, "mV")));
        assert_eq!(split_quantity(" 1 E-3 mV"), Some((1e-3, "mV")));
        assert_eq!(split_quantity("+.5"), Some((0.5, "")));
        assert_eq!(split_quantity("5. ms"), Some((5.0, "ms")));
        assert_eq!(split_quantity("2e"), Some((2.0, "e")));
        assert_eq!(split_quantity("1e999"), None);
        assert_eq!(split_quantity("mV"), None);
    }
}
