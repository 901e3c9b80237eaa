//! Sparse Cholesky factors of a graph's Laplacian plus a positive diagonal, exact or incomplete.
//!
//! faer orders the vertices. It has no incomplete factor, so the elimination is ours. Eliminating a
//! vertex leaves the Laplacian of a smaller graph, plus a larger diagonal. Kept as weights and
//! shifts, that takes no subtraction, so single precision is enough however thin a mesh's triangles
//! are (Grassmann, Taksar and Heyman, 1985).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::{AlgebraError, vectorised};

/// Ends a list of columns.
const NONE: u32 = u32::MAX;

/// A graph's Laplacian K, ordered so that K + diag(s) can be factorised for any s.
#[derive(Clone)]
pub struct SparseSymmetric {
    /// The vertices in the order of their elimination. The edges count them by their places in it.
    order: Vec<u32>,
    /// Each vertex's edges to later ones.
    starts: Vec<u32>,
    edges: Vec<Entry>,
}

/// The factors of K + diag(s) = LDLᵀ.
#[derive(Clone)]
pub struct Cholesky {
    columns: Vec<Column>,
    /// −L below its diagonal, by columns. In pairs, which halves the branches of a solve.
    pairs: Vec<[Entry; 2]>,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    row: u32,
    value: f32,
}

#[derive(Clone)]
struct Column {
    vertex: u32,
    pairs: std::ops::Range<u32>,
    /// Of the entry of D.
    reciprocal: f32,
}

impl SparseSymmetric {
    /// The Laplacian of a graph with edges `(from, to, weight)`. Repeated edges add up, and no
    /// weight may be negative.
    pub fn laplacian(size: usize, edges: &[(u32, u32, f64)]) -> Result<Self, AlgebraError> {
        if !edges.iter().all(|edge| (0.0..=1e18).contains(&edge.2)) {
            return Err(AlgebraError::NotDefinite);
        }
        let (starts, forward) = by_lower_end(size, edges, |vertex| vertex);
        let rows: Vec<u32> = forward.iter().map(|edge| edge.row).collect();
        let (mut order, mut places) = (vec![0; size], vec![0; size]);
        let need = amd::order_maybe_unsorted_scratch::<u32>(size, rows.len());
        amd::order_maybe_unsorted(
            &mut order,
            &mut places,
            SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows),
            Default::default(),
            MemStack::new(&mut MemBuffer::new(need)),
        )
        .map_err(|_| AlgebraError::NotDefinite)?;
        let (starts, edges) = by_lower_end(size, edges, |vertex| places[vertex as usize]);
        Ok(Self {
            order,
            starts,
            edges,
        })
    }

    /// Factorises K + diag(`shift`), for positive shifts, but drops each edge that weighs less than
    /// `tolerance` times the shifts at both its ends. The factors' product has the row sums of the
    /// matrix, and is a little smaller.
    pub fn factorise(
        &self,
        tolerance: f32,
        shift: impl Fn(usize) -> f32,
    ) -> Result<Cholesky, AlgebraError> {
        let shifts = self.order.iter().map(|&vertex| shift(vertex as usize));
        self.eliminate(shifts.collect(), tolerance)
    }

    /// Left-looking: each column gathers what the earlier ones that reach its row have left to it.
    fn eliminate(&self, mut shifts: Vec<f32>, tolerance: f32) -> Result<Cholesky, AlgebraError> {
        if !shifts.iter().all(|&shift| shift > 0.0 && shift.is_finite()) {
            return Err(AlgebraError::NotDefinite);
        }
        let size = shifts.len();
        let (mut entries, mut ends) = (Vec::<Entry>::new(), Vec::with_capacity(size));
        let mut pivots = Vec::with_capacity(size);
        // A column waits in the list of the row that its `cursor` has come to.
        let (mut waiting, mut next, mut cursors) = (vec![NONE; size], vec![NONE; size], Vec::new());
        let mut gathered = Gathered::new(size);
        for at in 0..size {
            let own = self.starts[at] as usize..self.starts[at + 1] as usize;
            gathered.add(&self.edges[own], 1.0);
            let mut earlier = waiting[at];
            while earlier != NONE {
                let column = earlier as usize;
                let (share, rest): (Entry, _) = (
                    entries[cursors[column]],
                    &entries[cursors[column] + 1..ends[column]],
                );
                gathered.add(rest, share.value * pivots[column]);
                cursors[column] += 1;
                earlier = next[column];
                if let Some(entry) = rest.first() {
                    next[column] =
                        std::mem::replace(&mut waiting[entry.row as usize], column as u32);
                }
            }
            let (first, shift) = (entries.len(), shifts[at]);
            let is_kept = |it: &Entry| it.value > tolerance * shift.min(shifts[it.row as usize]);
            entries.extend(gathered.drain().filter(is_kept));
            let column = &mut entries[first..];
            column.sort_unstable_by_key(|entry| entry.row);
            let pivot = shift + column.iter().map(|entry| entry.value).sum::<f32>();
            for entry in column.iter_mut() {
                entry.value /= pivot;
                shifts[entry.row as usize] += entry.value * shift;
            }
            if let Some(entry) = column.first() {
                next[at] = std::mem::replace(&mut waiting[entry.row as usize], at as u32);
            }
            pivots.push(pivot);
            cursors.push(first);
            ends.push(entries.len());
        }
        Ok(self.packed(&entries, &ends, &pivots))
    }

    /// In the caller's numbering, so that a solve permutes nothing.
    fn packed(&self, entries: &[Entry], ends: &[usize], pivots: &[f32]) -> Cholesky {
        let mut pairs = Vec::with_capacity((entries.len() + ends.len()) / 2);
        let (mut columns, mut first) = (Vec::with_capacity(ends.len()), 0);
        let renumbered = |entry: Entry| Entry {
            row: self.order[entry.row as usize],
            ..entry
        };
        for ((&vertex, &end), pivot) in self.order.iter().zip(ends).zip(pivots) {
            let (start, (whole, odd)) = (pairs.len() as u32, entries[first..end].as_chunks());
            pairs.extend(whole.iter().map(|&[a, b]| [renumbered(a), renumbered(b)]));
            if let [last] = *odd {
                let last = renumbered(last);
                pairs.push([last, Entry { value: 0.0, ..last }]);
            }
            columns.push(Column {
                vertex,
                pairs: start..pairs.len() as u32,
                reciprocal: pivot.recip(),
            });
            first = end;
        }
        Cholesky { columns, pairs }
    }
}

/// The edges in the numbers of `place`, once each, grouped by their lower end and sorted by the other.
fn by_lower_end(
    size: usize,
    edges: &[(u32, u32, f64)],
    place: impl Fn(u32) -> u32,
) -> (Vec<u32>, Vec<Entry>) {
    let placed = || {
        let edges = edges.iter().filter(|(from, to, _)| from != to);
        edges.map(|&(from, to, weight)| (place(from), place(to), weight as f32))
    };
    let mut ends = vec![0; size + 1];
    placed().for_each(|(a, b, _)| ends[a.min(b) as usize + 1] += 1);
    (0..size).for_each(|at| ends[at + 1] += ends[at]);
    let mut grouped = vec![Entry::default(); ends[size]];
    for (a, b, value) in placed() {
        let (end, row) = (&mut ends[a.min(b) as usize], a.max(b));
        grouped[*end] = Entry { row, value };
        *end += 1;
    }
    let (mut starts, mut merged, mut first) = (vec![0], Vec::with_capacity(grouped.len()), 0);
    for &end in &ends[..size] {
        grouped[first..end].sort_by_key(|entry| entry.row);
        let repeats = grouped[first..end].chunk_by(|a, b| a.row == b.row);
        merged.extend(repeats.map(|repeats| Entry {
            row: repeats[0].row,
            value: repeats.iter().map(|entry| entry.value).sum(),
        }));
        starts.push(merged.len() as u32);
        first = end;
    }
    (starts, merged)
}

/// A sum of sparse columns without negative entries.
struct Gathered {
    values: Vec<f32>,
    /// Those whose value is not zero.
    rows: Vec<u32>,
}

impl Gathered {
    fn new(size: usize) -> Self {
        Self {
            values: vec![0.0; size],
            rows: Vec::new(),
        }
    }

    #[inline]
    fn add(&mut self, entries: &[Entry], factor: f32) {
        for entry in entries {
            let value = &mut self.values[entry.row as usize];
            if value.to_bits() == 0 {
                self.rows.push(entry.row);
                *value = f32::MIN_POSITIVE;
            }
            *value += entry.value * factor;
        }
    }

    fn drain(&mut self) -> impl Iterator<Item = Entry> {
        self.rows.drain(..).map(|row| Entry {
            value: std::mem::take(&mut self.values[row as usize]),
            row,
        })
    }
}

impl Cholesky {
    /// Solves for `W` right-hand sides in place. Each row is one SIMD vector, so that a pass over
    /// the factor serves all columns.
    pub fn solve<const W: usize>(&self, x: &mut [[f32; W]]) {
        let pairs = |it: &Column| &self.pairs[it.pairs.start as usize..it.pairs.end as usize];
        vectorised(
            #[inline(always)]
            || {
                for column in &self.columns {
                    let own = x[column.vertex as usize];
                    for [a, b] in pairs(column) {
                        x[a.row as usize] = plus(x[a.row as usize], a.value, own);
                        x[b.row as usize] = plus(x[b.row as usize], b.value, own);
                    }
                }
                for column in self.columns.iter().rev() {
                    let own = plus([0.0; W], column.reciprocal, x[column.vertex as usize]);
                    let mut sums = [own, [0.0; W]];
                    for [a, b] in pairs(column).iter().rev() {
                        sums[0] = plus(sums[0], a.value, x[a.row as usize]);
                        sums[1] = plus(sums[1], b.value, x[b.row as usize]);
                    }
                    x[column.vertex as usize] = plus(sums[0], 1.0, sums[1]);
                }
            },
        );
    }
}

#[inline(always)]
fn plus<const W: usize>(mut sum: [f32; W], factor: f32, term: [f32; W]) -> [f32; W] {
    for lane in 0..W {
        sum[lane] += factor * term[lane];
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::on_each_instruction_set;

    const SIDE: u32 = 30;
    /// Drops only the edges that are lost in the rounding of their ends' shifts.
    const EXACT: f32 = 1e-8;
    const SIZE: usize = (SIDE * SIDE) as usize;

    /// A torus. A few of its edges are `stiff`, and some are repeated, weightless or loops.
    fn torus(stiff: f64) -> Vec<(u32, u32, f64)> {
        let edges = (0..SIDE * SIDE).flat_map(|at| {
            let to = |dx, dy| (at / SIDE + dy) % SIDE * SIDE + (at + dx) % SIDE;
            let weight = if at % 37 == 0 { stiff } else { 0.5 };
            [
                (at, to(1, 0), weight),
                (to(0, 1), at, 0.7),
                (at, to(at % 2, 1), f64::from(at % 3)),
                (at, at, 1.0),
            ]
        });
        edges.collect()
    }

    /// The largest error of a solve, against a plain product in double precision.
    fn error<const W: usize>(edges: &[(u32, u32, f64)], shift: f32, tolerance: f32) -> f64 {
        // Stiff edges would make a right-hand side too large for its own digits.
        let x = |at: u32, lane: usize| {
            let at = if at.is_multiple_of(37) {
                edges[4 * at as usize].1
            } else {
                at
            };
            1.0 + f64::from(at * (1 + lane as u32) % 7) / 7.0
        };
        let mut sides: Vec<[f64; W]> = (0..SIZE as u32)
            .map(|at| std::array::from_fn(|lane| f64::from(shift) * x(at, lane)))
            .collect();
        for (&(from, to, weight), lane) in edges.iter().flat_map(|it| (0..W).map(move |l| (it, l)))
        {
            let force = weight * (x(from, lane) - x(to, lane));
            sides[from as usize][lane] += force;
            sides[to as usize][lane] -= force;
        }
        let mut found: Vec<[f32; W]> = sides.iter().map(|it| it.map(|it| it as f32)).collect();
        let matrix = SparseSymmetric::laplacian(SIZE, edges).unwrap();
        (matrix.factorise(tolerance, |_| shift).unwrap()).solve(&mut found);
        let miss = |at: usize| f64::from(found[at / W][at % W]) - x((at / W) as u32, at % W);
        (0..SIZE * W).map(miss).map(f64::abs).fold(0.0, f64::max)
    }

    #[test]
    fn solving_undoes_a_plain_product_however_stiff_some_edges_are() {
        on_each_instruction_set(|| {
            for edges in [torus(1.0), torus(1e9)] {
                assert!(error::<4>(&edges, 0.01, EXACT) < 1e-4);
                assert!(error::<8>(&edges, 2.0, EXACT) < 1e-5);
            }
        });
    }

    #[test]
    fn a_rough_factor_is_far_smaller_nearly_right_and_exact_for_constants() {
        let (edges, shift) = (torus(1.0), |_| 1.0);
        let matrix = SparseSymmetric::laplacian(SIZE, &edges).unwrap();
        let rough = matrix.factorise(0.01, shift).unwrap();
        assert!(2 * rough.pairs.len() < matrix.factorise(EXACT, shift).unwrap().pairs.len());
        assert!(error::<4>(&edges, 1.0, 0.01) < 0.05);
        let mut ones = vec![[1.0]; SIZE];
        rough.solve(&mut ones);
        assert!(ones.iter().all(|[it]| (it - 1.0).abs() < 1e-5));
    }

    #[test]
    fn what_is_not_definite_is_refused() {
        let matrix = SparseSymmetric::laplacian(SIZE, &torus(1.0)).unwrap();
        for bad in [-1.0, f32::NAN, f32::INFINITY] {
            assert!(matrix.factorise(EXACT, |_| bad).is_err());
            assert!(SparseSymmetric::laplacian(SIZE, &torus(bad.into())).is_err());
        }
    }
}
