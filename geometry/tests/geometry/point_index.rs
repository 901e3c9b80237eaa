use isomush_geometry::PointIndex;
use rand::Rng;
use rand_pcg::Pcg32;

/// Coordinates come from so many values, so that few values give duplicates and planes.
fn agrees_with_a_plain_search<const D: usize>(count: usize, values: u32) {
    let mut random = Pcg32::new(count as u64, values.into());
    let mut point = |spread: f32| {
        [0; D].map(|_| spread * (random.random_range(0..values) as f32 / values as f32 - 0.4))
    };
    let points: Vec<[f32; D]> = (0..count).map(|_| point(1.0)).collect();
    let index = PointIndex::new(&points);
    for query in [1.0, 1.1, 30.0].repeat(40).into_iter().map(point) {
        let squared = |p: &[f32; D]| (0..D).map(|i| (p[i] - query[i]).powi(2)).sum::<f32>();
        let least = points.iter().map(squared).fold(f32::INFINITY, f32::min);
        let (nearest, distance) = index.nearest(&query);
        assert_eq!(
            (squared(&points[nearest as usize]), distance),
            (least, least)
        );
        let mut all: Vec<f32> = points.iter().map(squared).collect();
        all.sort_by(f32::total_cmp);
        let several = index.several_nearest(&query, 20).into_iter();
        let several: Vec<f32> = several.map(|it| squared(&points[it.0 as usize])).collect();
        assert_eq!(several, all[..count.min(20)]);
    }
}

#[test]
fn finds_the_nearest_point() {
    for count in [1, 2, 16, 17, 33, 1000, 4097] {
        for values in [1, 3, 1 << 20] {
            agrees_with_a_plain_search::<3>(count, values);
            agrees_with_a_plain_search::<6>(count, values);
        }
    }
}

#[test]
fn what_is_not_a_point_is_never_near() {
    let index = PointIndex::new(&[[f32::NAN, 0.0], [3.0, 4.0]]);
    assert_eq!(index.nearest(&[0.0, 0.0]), (1, 25.0));
    assert_eq!(index.nearest(&[f32::NAN, 0.0]), (0, f32::INFINITY));
    assert_eq!(PointIndex::new(&[]).nearest(&[0.0]), (0, f32::INFINITY));
}
