//! Each row's few best columns in an assignment problem, with a bound on all the others.

/// A list of three times this length is cut back: longer ones slow every search.
const LENGTH: usize = 24;

/// A column, and a row's score with it.
pub(super) type Entry = (u32, f32);

/// The columns that one row may take. A column's *profit* is its score minus its price.
#[derive(Clone, Default)]
pub(super) struct Shortlist {
    pub(super) entries: Vec<Entry>,
    /// No other column has a higher profit. Whoever lowers a price must keep this true.
    pub(super) bound: f64,
}

impl Shortlist {
    /// An empty list, for a scan to fill.
    pub(super) fn above(bound: f64) -> Self {
        Self {
            entries: Vec::with_capacity(LENGTH / 2),
            bound,
        }
    }

    /// The best of `entries`, which are all the columns above `bound`.
    pub(super) fn of(entries: Vec<Entry>, bound: f64, prices: &[f64]) -> Self {
        let mut list = Self { entries, bound };
        if list.entries.len() >= 3 * LENGTH {
            list.trim(prices, 2 * LENGTH);
            list.entries.shrink_to(3 * LENGTH);
        }
        list
    }

    /// The row's most profitable column, if the list can tell.
    pub(super) fn best(&self, prices: &[f64]) -> Option<Entry> {
        let (mut best, mut most) = (None, self.bound);
        for &entry in &self.entries {
            if profit(entry, prices) >= most {
                (best, most) = (Some(entry), profit(entry, prices));
            }
        }
        best
    }

    /// Takes a column that is not listed yet, if it is above the bound.
    #[inline(always)]
    pub(super) fn offer(&mut self, entry: Entry, prices: &[f64]) {
        if profit(entry, prices) > self.bound {
            self.entries.push(entry);
            if self.entries.len() >= 3 * LENGTH {
                self.trim(prices, LENGTH);
            }
        }
    }

    fn trim(&mut self, prices: &[f64], length: usize) {
        let better = |a: &_, b: &_| profit(*b, prices).total_cmp(&profit(*a, prices));
        let first_out = *self.entries.select_nth_unstable_by(length, better).1;
        self.bound = self.bound.max(profit(first_out, prices));
        self.entries.truncate(length);
    }
}

#[inline]
pub(super) fn profit((column, score): Entry, prices: &[f64]) -> f64 {
    f64::from(score) - prices[column as usize]
}
