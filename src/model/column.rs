//! A column of a large table, which takes no room for each row while its values come in long runs.

/// A column may always have this many runs. With more, they must be long to be worth a search.
const FEW_RUNS: usize = 64;
/// How many rows a run must have on average, once there are more than a few.
const LEAST_MEAN_LENGTH: usize = 1024;

/// A list of values, which keeps each run of equal ones once for as long as that pays.
#[derive(Clone, Debug)]
pub struct Column<T> {
    /// One value for each run, or else one for each row.
    values: Vec<T>,
    /// The row after each run. It is empty once each row has its own value.
    ends: Vec<usize>,
}

impl<T> Default for Column<T> {
    fn default() -> Self {
        Self { values: Vec::new(), ends: Vec::new() }
    }
}

impl<T: Copy + PartialEq> Column<T> {
    /// Appends a row. Once the runs are too many and too short, the column keeps one value for each row instead.
    #[inline]
    pub fn push(&mut self, value: T) {
        let has_runs = self.ends.len() == self.values.len();
        match self.ends.last_mut() {
            Some(end) if self.values.last() == Some(&value) => *end += 1,
            _ if !has_runs => self.values.push(value),
            last => {
                let rows = last.map_or(0, |end| *end) + 1;
                self.values.push(value);
                self.ends.push(rows);
                if self.ends.len() > FEW_RUNS.max(rows / LEAST_MEAN_LENGTH) {
                    *self = Self { values: (0..rows).map(self.reader()).collect(), ends: Vec::new() };
                }
            }
        }
    }

    /// Returns a faster form of [`Self::get`], for a caller that reads every row in order.
    pub fn reader(&self) -> impl FnMut(usize) -> T {
        let mut run = 0;
        move |row| match self.ends.get(run) {
            None => self.values[row],
            Some(&end) => {
                run += usize::from(row == end);
                self.values[run]
            }
        }
    }

    #[inline]
    pub fn get(&self, row: usize) -> T {
        self.values[if self.ends.is_empty() { row } else { self.ends.partition_point(|&end| end <= row) }]
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn it_gives_back_each_value_and_keeps_only_long_runs() {
        for (length, kept) in [(5000, 4), (3, 20_000), (1, 20_000)] {
            let values = Vec::from_iter((0..20_000).map(|row| row / length));
            let mut column = Column::default();
            for &value in &values {
                column.push(value);
            }
            assert_eq!(Vec::from_iter((0..values.len()).map(|row| column.get(row))), values);
            assert_eq!(Vec::from_iter((0..values.len()).map(column.reader())), values);
            assert_eq!(column.values.len(), kept);
        }
    }
}
