//! The generator SplitMix64. Every release must be able to give a stored file's network, which no library promises.

/// Scrambles a key, so that keys that lie close together give unrelated ones.
pub fn mixed(key: u64) -> u64 {
    let z = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// No [`uniform`] number is below this.
pub const LEAST: f64 = 0.5 / (1_u64 << 52) as f64;

/// Returns the random number of a key, which is above 0 and below 1.
pub fn uniform(key: u64) -> f64 {
    ((mixed(key) >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
}

/// The greatest mean of [`poisson_quantile`], whose work grows with the root of that.
pub const GREATEST_MEAN: f64 = 1e6;

/// Returns the least count up to which a Poisson distribution has `share` of its probability. It is NaN for a mean that
/// is negative or above [`GREATEST_MEAN`].
pub fn poisson_quantile(mean: f64, share: f64) -> f64 {
    if !(0.0..=GREATEST_MEAN).contains(&mean) {
        return f64::NAN;
    }
    // The counts further from the mean are less likely than any uniform number can tell.
    let reach = 9.0 * mean.sqrt() + 30.0;
    let (first, last) = ((mean - reach).max(0.0) as u32, (mean + reach) as u32);
    let totals = || {
        (first..=last).scan((1.0, 0.0), |(weight, total), count| {
            *total += *weight;
            *weight *= mean / f64::from(count + 1);
            Some(*total)
        })
    };
    let needed = share * totals().last().unwrap_or(0.0);
    f64::from(first) + totals().take_while(|total| *total < needed).count() as f64
}

/// Returns a key that goes by a seed and some names, so that the rest of a file has no bearing on it.
pub fn key_of(seed: u64, names: &[&str]) -> u64 {
    names.iter().flat_map(|name| name.bytes().chain([0])).fold(mixed(seed), |key, byte| mixed(key ^ u64::from(byte)))
}
