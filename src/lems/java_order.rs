//! The order in which jLEMS meets things that it keeps in a hash table: ports, regimes and single children.

/// Sorts items as Java's `HashMap` lists them, by the hash that the Java specification gives for a string.
pub fn in_java_order<T>(mut items: Vec<T>, key: impl Fn(&T) -> &str) -> Vec<T> {
    let buckets = (items.len() * 4).div_ceil(3).next_power_of_two().max(16);
    items.sort_by_key(|item| {
        let hash = key(item).encode_utf16().fold(0_u32, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()));
        (hash ^ (hash >> 16)) as usize % buckets
    });
    items
}
