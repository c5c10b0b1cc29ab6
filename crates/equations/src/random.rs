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

/// Returns a key that goes by a seed and some names, so that the rest of a file has no bearing on it.
pub fn key_of(seed: u64, names: &[&str]) -> u64 {
    names.iter().flat_map(|name| name.bytes().chain([0])).fold(mixed(seed), |key, byte| mixed(key ^ u64::from(byte)))
}
