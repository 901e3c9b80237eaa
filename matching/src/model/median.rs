//! The cohort's median shape, and how far one scan departs from it.

use isomush_geometry::closest_similarity;
use isomush_reduce::quantile;
use nalgebra::Vector3;

/// The first round aligns the shapes to one of them, which may be an odd one.
const ROUNDS: usize = 2;

/// The same vertices of the template on one scan; `None` where it lacks one.
pub type Positions = Vec<Option<Vector3<f32>>>;

/// Each coordinate's median over the aligned `shapes`. Where none has a vertex, it stays as in `start`.
pub fn median_shape(start: Vec<Vector3<f32>>, shapes: &[Positions]) -> Vec<Vector3<f32>> {
    (0..ROUNDS).fold(start, |median, _| {
        let aligned = |shape: &Positions| -> Positions {
            let pairs = shape.iter().zip(&median);
            let onto = similarity(pairs.filter_map(|(own, &there)| Some(((*own)?, there))));
            shape.iter().map(|it| it.map(&onto)).collect()
        };
        let shapes: Vec<Positions> = shapes.iter().map(aligned).collect();
        let coordinate = |vertex: usize, axis: usize| {
            let values = shapes.iter().filter_map(|it| Some(it[vertex]?[axis]));
            quantile(values, 0.5).unwrap_or(median[vertex][axis])
        };
        let point = |vertex| Vector3::from_fn(|axis, _| coordinate(vertex, axis));
        (0..median.len()).map(point).collect()
    })
}

/// The largest distance of a shape's vertex from the `median`, once that is aligned to it.
pub fn departure(shape: &Positions, median: &[Vector3<f32>]) -> f32 {
    let pairs = (median.iter().zip(shape)).filter_map(|(&usual, own)| Some((usual, (*own)?)));
    let onto = similarity(pairs.clone());
    let distances = pairs.map(|(usual, own)| onto(usual).metric_distance(&own));
    distances.fold(0.0, f32::max)
}

/// [`closest_similarity`], as a function in single precision.
fn similarity<Pairs: Iterator<Item = (Vector3<f32>, Vector3<f32>)> + Clone>(
    pairs: Pairs,
) -> impl Fn(Vector3<f32>) -> Vector3<f32> + use<Pairs> {
    let matrix = closest_similarity(pairs.map(|(a, b)| [a.cast(), b.cast()])).cast::<f32>();
    move |point| (matrix * point.push(1.0)).xyz()
}

#[cfg(test)]
mod tests {
    use isomush_algebra::Matrix;
    use nalgebra::Rotation3;

    use super::*;

    #[test]
    fn only_the_shape_with_a_lump_departs_though_the_median_starts_from_it() {
        let noise = Matrix::random(200, 3, 1);
        let point = |at: usize| Vector3::from_column_slice(noise.row(at));
        let moved = |copy: usize| -> Positions {
            let turn = Rotation3::new(point(copy));
            let is_there = |at: &usize| copy != 3 || *at < 120;
            let place = |at| (turn * point(at) * (1.0 + copy as f32)).add_scalar(copy as f32);
            (0..200)
                .map(|at| Some(at).filter(is_there).map(place))
                .collect()
        };
        let mut shapes: Vec<Positions> = (0..5).map(moved).collect();
        shapes[0][7] = shapes[0][7].map(|it| it + Vector3::x());
        let median = median_shape(shapes[0].iter().flatten().copied().collect(), &shapes);
        assert!((departure(&shapes[0], &median) - 1.0).abs() < 0.05);
        assert!(shapes[1..].iter().all(|it| departure(it, &median) < 0.02));
    }
}
