//! Nearly optimal prices for a large assignment problem that starts far from them.
//!
//! This is Bertsekas's auction with ε-scaling, on each row's best columns. It moves prices in large
//! steps where augmenting paths would creep. Nothing depends on its accuracy but the time that the
//! exact solver then takes.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::priced_columns::PricedColumns;
use super::scan;
use super::shortlist::{Shortlist, profit};
use crate::Matrix;

/// The least raise of each phase, in spacings. Finer phases cost more than they save the solver.
const RAISES: [f64; 5] = [1.0, 1.0 / 4.0, 1.0 / 16.0, 1.0 / 64.0, 1.0 / 256.0];
/// A phase gives up after this many bids a row, ten times the usual: ties can keep it going.
const MOST_BIDS: usize = 100;
/// The priced columns are refreshed after this many new lists.
const LISTS_PER_REFRESH: usize = 64;

/// Raises prices until nearly every row could have a column of its highest profit. Gives each
/// row's last choice.
pub(super) fn improve_prices(
    rows: &Matrix,
    priced: &mut PricedColumns<'_>,
    spacing: f64,
) -> Vec<u32> {
    let (size, mut choices) = (priced.prices().len(), None::<Vec<u32>>);
    for raise in RAISES.map(|share| share * spacing) {
        let depth = spacing.max(2.0 * raise);
        let mut lists = scan::shortlists(rows, priced, choices.as_deref(), depth);
        let choices = choices.get_or_insert_with(|| vec![0; rows.rows()]);
        let (mut owners, mut renewals) = (vec![None; size], 0);
        let mut bidders: VecDeque<u32> = (0..size as u32).collect();
        let mut cheapest = Cheapest::new(priced.prices(), size > rows.rows());
        for _ in 0..MOST_BIDS * size {
            let Some(row) = bidders.pop_front() else {
                break;
            };
            let (column, lead) = match lists.get_mut(row as usize) {
                Some(list) => {
                    let mut top = Top::of(list, priced.prices(), depth);
                    if top.best < top.next {
                        if renewals % LISTS_PER_REFRESH == 0 {
                            priced.refresh();
                        }
                        renewals += 1;
                        priced.best(rows.row(row as usize), list, 2.5 * depth);
                        top = Top::of(list, priced.prices(), depth);
                    }
                    choices[row as usize] = top.column;
                    (top.column, top.best - top.next)
                }
                None => (cheapest.choose(priced.prices()), 0.0),
            };
            priced.raise(column, lead + raise);
            bidders.extend(owners[column as usize].replace(row));
        }
    }
    priced.refresh();
    choices.unwrap_or_default()
}

/// A list's best column, its profit and the next best.
struct Top {
    column: u32,
    best: f64,
    next: f64,
}

impl Top {
    /// The unlisted columns have grown dearer too, so they are taken to be `patience` below the bound.
    fn of(list: &Shortlist, prices: &[f64], patience: f64) -> Self {
        let (mut column, mut best, mut next) = (0, f64::NEG_INFINITY, list.bound - patience);
        for &entry in &list.entries {
            let profit = profit(entry, prices);
            let lesser = if profit < best { profit } else { best };
            next = if lesser > next { lesser } else { next };
            column = std::hint::select_unpredictable(profit > best, entry.0, column);
            best = if profit > best { profit } else { best };
        }
        Self { column, best, next }
    }
}

/// The columns by price, for the spare rows of a rectangular problem, which score zero on all.
struct Cheapest(BinaryHeap<Reverse<(i64, u32)>>);

impl Cheapest {
    fn new(prices: &[f64], is_needed: bool) -> Self {
        let columns = (0..).zip(prices).filter(|_| is_needed);
        Self(
            columns
                .map(|(column, &price)| Self::key(column, price))
                .collect(),
        )
    }

    /// Prices only rise, so an entry is brought up to date when it surfaces.
    fn choose(&mut self, prices: &[f64]) -> u32 {
        loop {
            let mut top = self.0.peek_mut().expect("a spare row has a spare column");
            let Reverse((_, column)) = *top;
            let current = Self::key(column, prices[column as usize]);
            if *top == current {
                return column;
            }
            *top = current;
        }
    }

    /// The bits of a negative number sort backwards.
    fn key(column: u32, price: f64) -> Reverse<(i64, u32)> {
        let bits = price.to_bits() as i64;
        Reverse((if bits < 0 { bits ^ i64::MAX } else { bits }, column))
    }
}

#[cfg(test)]
mod tests {
    use super::super::sketch::Sketch;
    use super::*;
    use crate::{Assignment, maximise_assignment};

    /// By duality, the rows' best profits and the prices bound the optimum from above.
    #[test]
    fn the_prices_nearly_close_the_duality_gap() {
        for count in [300, 200] {
            let (rows, columns) = (Matrix::random(count, 3, 1), Matrix::random(300, 3, 2));
            let optimum =
                maximise_assignment(&rows, &columns, &Assignment::default()).score(&rows, &columns);
            let sketch = Sketch::of(&columns);
            let mut priced = PricedColumns::new(&sketch, vec![-1.0; 300]);
            improve_prices(&rows, &mut priced, sketch.spacing());
            let best = |row| priced.best(rows.row(row), &mut Shortlist::above(9.0), 1.0);
            let (profits, prices) = ((0..count).map(best).sum::<f64>(), priced.prices());
            let spare = (300 - count) as f64 * prices.iter().copied().fold(f64::INFINITY, f64::min);
            let gap = profits + prices.iter().sum::<f64>() - spare - optimum;
            assert!((-1e-3..1e-3 * optimum).contains(&gap), "{gap} of {optimum}");
        }
    }
}
