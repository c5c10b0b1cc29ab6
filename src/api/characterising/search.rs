//! Finds the least current that has some effect.

use crate::api::error::Error;

/// The search goes no lower than this share of its guess.
const LEAST_SHARE: f64 = 1e-6;

/// Returns the least size of a current that has an effect, or else the greatest that it has tried in vain.
///
/// `has_effect` always tries two at once, so that the result does not depend on the number of cores. The result has the
/// effect, and one that is smaller by the share `precision` does not. The search goes up to `reach` times its guess.
pub fn least(
    guess: f64,
    reach: f64,
    precision: f64,
    mut has_effect: impl FnMut([f64; 2]) -> Result<[bool; 2], Error>,
) -> Result<Result<f64, f64>, Error> {
    let (mut too_small, mut enough) = (None, None);
    let mut sizes = [guess, 2.0 * guess];
    loop {
        for (size, has_it) in sizes.into_iter().zip(has_effect(sizes)?) {
            if has_it {
                enough = Some(size);
                break;
            }
            too_small = Some(size);
        }
        sizes = match (too_small, enough) {
            (Some(low), Some(high)) if high - low > precision * high => {
                [(2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0]
            }
            (Some(low), None) if low < reach * guess => [2.0 * low, 4.0 * low],
            (None, Some(high)) if high > LEAST_SHARE * guess => [high / 4.0, high / 2.0],
            _ => break,
        };
    }
    Ok(enough.ok_or(sizes[1]))
}
