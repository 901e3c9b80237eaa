//! An order of points in which every run lies close together.

use std::ops::Range;

use crate::{Matrix, dot};

/// The rounds of 2-means that settle each cut.
const ROUNDS: usize = 4;

/// The row numbers, ordered by cutting the points into two compact halves again and again. Each
/// half begins near the end of the one before.
pub fn order_by_halving(points: &Matrix) -> Vec<u32> {
    let mut order: Vec<u32> = (0..points.rows() as u32).collect();
    let (size, mut parts) = (order.len(), 1);
    while parts < size {
        for (part, Range { start, end }) in equal_runs(size, parts).enumerate() {
            let middle = size * (2 * part + 1) / (2 * parts);
            if start < middle && middle < end {
                let before = points.row(order[start.saturating_sub(1)] as usize);
                halve(points, &mut order[start..end], middle - start, before);
            }
        }
        parts *= 2;
    }
    order
}

/// `0..size` in `count` runs. If that is a power of two, they are the parts that halving made.
#[inline(always)]
pub(crate) fn equal_runs(size: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).map(move |at| size * at / count..size * (at + 1) / count)
}

/// Sorts a part so that its first `half` is compact, and is the nearer to the point `before`.
fn halve(points: &Matrix, part: &mut [u32], half: usize, before: &[f32]) {
    let point = |row: u32| points.row(row as usize);
    let farthest = |from: &[f32]| {
        let apart = |&row: &u32| dot(point(row), point(row)) - 2.0 * dot(point(row), from);
        let keyed = part.iter().map(|row| (apart(row), point(*row)));
        keyed
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(before, |it| it.1)
    };
    let end = farthest(before);
    let mut axis: Vec<f32> = end.iter().zip(farthest(end)).map(|(b, a)| b - a).collect();
    for _ in 0..ROUNDS {
        let mut keyed: Vec<_> = part
            .iter()
            .map(|&row| (dot(point(row), &axis), row))
            .collect();
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
        axis.fill(0.0);
        for (at, (_, row)) in keyed.into_iter().enumerate() {
            let count = if at < half {
                -(half as f32)
            } else {
                (part.len() - half) as f32
            };
            (axis.iter_mut().zip(point(row))).for_each(|(sum, term)| *sum += term / count);
            part[at] = row;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sixteenth_of_a_square_is_small_and_every_point_appears_once() {
        let points = Matrix::random(1003, 2, 1);
        let mut order = order_by_halving(&points);
        for part in 0..16 {
            let run = &order[1003 * part / 16..1003 * (part + 1) / 16];
            for pair in run.iter().flat_map(|&a| run.iter().map(move |&b| [a, b])) {
                let [a, b] = pair.map(|row| points.row(row as usize));
                assert!((a[0] - b[0]).hypot(a[1] - b[1]) < 1.2);
            }
        }
        order.sort_unstable();
        assert!(order.into_iter().eq(0..1003));
    }
}
