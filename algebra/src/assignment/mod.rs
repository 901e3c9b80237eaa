//! The linear assignment problem on inner products, solved exactly without the dense matrix.
//!
//! One [`scan`], which a [`sketch`] of the columns spares most of the product, gives each row a
//! [`shortlist`]. The [`solver`] finds shortest augmenting paths on those, and asks the
//! [`priced_columns`] only where a path gets past a list's end. A start that is far off is first
//! mended by [`auction`].

mod auction;
mod column_group;
mod distances;
mod patch;
mod priced_columns;
mod projected;
mod scan;
mod search;
mod shortlist;
mod sketch;
mod solution;
mod solver;

use std::borrow::Cow;

use crate::Matrix;
use distances::Distances;
use priced_columns::PricedColumns;
use sketch::Sketch;
pub use solution::Assignment;
use solver::Solver;

/// How far a shortlist reaches, in spacings. Known prices move less, so their lists can be shorter.
const COLD_DEPTH: f64 = 0.5;
const WARM_DEPTH: f64 = 0.25;
/// An auction is quicker if more than this share of the rows cannot have their first choice,
const MOST_WAITING: f64 = 0.25;
/// or once the rows have looked past their lists this often, on average.
const MOST_LOOKS: usize = 1;

/// Gives each row of `rows` its own row of `columns`, maximising the sum of their inner products.
///
/// `start` may be the answer to a similar problem, a guess without prices, or empty. It changes
/// the time taken and the choice among ties, never the score. The solver is fastest when partners
/// are near each other and both sides are in the order of [`crate::order_by_halving`].
///
/// # Panics
/// If there are more rows than columns, or an entry is not finite.
pub fn maximise_assignment(rows: &Matrix, columns: &Matrix, start: &Assignment) -> Assignment {
    solve(rows, &Sketch::of(columns), start)
}

/// [`maximise_assignment`] for many problems with the same columns, which it studies once.
pub struct Assigner(Sketch<'static>);

impl Assigner {
    /// # Panics
    /// If an entry is not finite.
    pub fn new(columns: Matrix) -> Self {
        let mut sketch = Sketch::keeping(Cow::Owned(columns));
        sketch.distances = Some(Distances::within(
            &sketch.columns,
            &sketch.squares,
            &sketch.patches,
        ));
        Self(sketch)
    }

    /// Exactly what [`maximise_assignment`] gives, and sooner if `start` is near.
    pub fn maximise(&self, rows: &Matrix, start: &Assignment) -> Assignment {
        solve(rows, &self.0, start)
    }
}

fn solve(rows: &Matrix, sketch: &Sketch<'_>, start: &Assignment) -> Assignment {
    let columns = &sketch.columns;
    assert!(rows.rows() <= columns.rows() && rows.cols() == columns.cols());
    if rows.rows() == 0 {
        return Assignment::default();
    }
    let (prices, depth) = match start.prices.len() == columns.rows() {
        true => (
            start.prices.iter().map(|&it| it.into()).collect(),
            WARM_DEPTH,
        ),
        false => (sketch.neutral_prices(), COLD_DEPTH),
    };
    let (priced, spacing) = (PricedColumns::new(sketch, prices), sketch.spacing());
    let guesses = (start.columns.len() == rows.rows()).then_some(&start.columns[..]);
    let mut solver = Solver::new(rows, priced, guesses, depth * spacing);
    if solver.waiting_share() > MOST_WAITING || !solver.solve(spacing, MOST_LOOKS * rows.rows()) {
        let mut priced = solver.into_priced();
        let guesses = auction::improve_prices(rows, &mut priced, spacing);
        solver = Solver::new(rows, priced, Some(&guesses), COLD_DEPTH * spacing);
        solver.solve(spacing, usize::MAX);
    }
    solver.assignment()
}
