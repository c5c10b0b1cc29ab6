//! Arithmetic that keeps decimal numbers short, so that `-65 mV` is still `-65` after a trip through volts.

/// Returns `value * 10^power`, by moving the decimal point.
pub fn shift(value: f64, power: i32) -> f64 {
    if power == 0 || value == 0.0 {
        return value;
    }
    let text = format!("{value:e}");
    let shifted = text.split_once('e').and_then(|(digits, exponent)| {
        format!("{digits}e{}", exponent.parse::<i32>().ok()?.saturating_add(power)).parse().ok()
    });
    shifted.unwrap_or(value)
}

/// Drops the rounding noise from a result whose operands were as large as `scale`: 0.1 + 0.2 becomes 0.3.
/// It moves a value by at most two units in the last place of `scale`.
pub fn tidy(value: f64, scale: f64) -> f64 {
    if !value.is_normal() || !scale.is_normal() || value.fract() == 0.0 {
        return value;
    }
    let lost_digits = (scale.abs() / value.abs()).log10().max(0.0).ceil() as usize;
    let short: f64 = format!("{value:.*e}", 12_usize.saturating_sub(lost_digits)).parse().unwrap_or(value);
    if (short - value).abs() <= 2.0 * f64::EPSILON * scale.abs() { short } else { value }
}

/// Returns the shortest digits that read back as the same number. Any but 0 gets an exponent if its size is below 1e-4,
/// or at least 1e9.
pub fn shortest(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if (1e-4..1e9).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn decimals_stay_short() {
        assert_eq!(shift(-0.018, 3), -18.0);
        assert_eq!(tidy(0.1 + 0.2, 0.3), 0.3);
        assert_eq!(tidy(273.15 - 279.45, 279.45), -6.3);
        assert_eq!(tidy(1.0 / 3.0, 1.0 / 3.0), 1.0 / 3.0);
        assert_eq!([shortest(5e-5), shortest(-65.0), shortest(0.12)], ["5e-5", "-65", "0.12"]);
    }
}
