//! Cuts a value that is given for each step into pieces that are constant or straight.

/// A value lies on a line if it is within this share of the largest value.
const TOLERANCE: f64 = 1e-9;

/// Some steps in a row, in which a value is constant or changes at one rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    /// In ms.
    pub start: f64,
    pub duration: f64,
    /// The value of the line at the start of the first step, and at the end of the last.
    pub from: f64,
    pub to: f64,
}

/// Returns a time in ms without the error that a sum or a product has left in its last digit.
pub fn rounded(time: f64) -> f64 {
    (time * 1e9).round() / 1e9
}

/// Returns pieces that have each of the values in the middle of its step. `step` is in ms.
pub fn pieces(values: &[f64], step: f64) -> Vec<Piece> {
    let slack = TOLERANCE * values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let time = |steps: usize| rounded(steps as f64 * step);
    let mut found = Vec::new();
    let mut done = 0;
    while let [first, later @ ..] = &values[done..] {
        let count_on_line = |rise: f64| {
            let is_on_line =
                |(index, value): &(usize, &f64)| (first + rise * (index + 1) as f64 - *value).abs() <= slack;
            1 + later.iter().enumerate().take_while(is_on_line).count()
        };
        // Any two values lie on a line, so a ramp takes three.
        let rise = later.first().map(|next| next - first).filter(|&rise| count_on_line(rise) > 2).unwrap_or(0.0);
        let count = count_on_line(rise);
        let (from, to) = (first - rise / 2.0, first + rise * (count as f64 - 0.5));
        found.push(Piece { start: time(done), duration: time(count), from, to });
        done += count;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_and_ramps_each_make_one_piece() {
        let found = pieces(&[0.0, 0.0, 5.0, 1.0, 2.0, 3.0, 7.0, 7.0], 0.5);
        let found = Vec::from_iter(found.iter().map(|piece| [piece.start, piece.duration, piece.from, piece.to]));
        assert_eq!(found, [[0.0, 1.0, 0.0, 0.0], [1.0, 0.5, 5.0, 5.0], [1.5, 1.5, 0.5, 3.5], [3.0, 1.0, 7.0, 7.0]]);
    }
}
