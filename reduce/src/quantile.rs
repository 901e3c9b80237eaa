//! Quantiles, by selection.

/// The value that `share` of the finite `values` lie below, or `None` if there are none. Between two
/// values it is the lower.
pub fn quantile<T: Copy + Into<f64>>(values: impl Iterator<Item = T>, share: f32) -> Option<T> {
    select(values, |count| ((count - 1) as f32 * share) as usize)
}

/// The same, but of two middle values it is the upper.
pub fn upper_quantile<T: Copy + Into<f64>>(
    values: impl Iterator<Item = T>,
    share: f64,
) -> Option<T> {
    select(values, |count| (count as f64 * share) as usize)
}

fn select<T: Copy + Into<f64>>(
    values: impl Iterator<Item = T>,
    rank: impl Fn(usize) -> usize,
) -> Option<T> {
    let mut values: Vec<T> = values.filter(|&it| it.into().is_finite()).collect();
    let last = values.len().checked_sub(1)?;
    let order = |&a: &T, &b: &T| f64::total_cmp(&a.into(), &b.into());
    Some(
        *values
            .select_nth_unstable_by(rank(last + 1).min(last), order)
            .1,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_finite_values_count_and_the_lower_of_two_is_taken() {
        let values = [4.0, f32::NAN, 1.0, f32::INFINITY, 3.0, 2.0];
        let found = [0.0, 0.5, 0.7, 1.0].map(|share| quantile(values.into_iter(), share));
        assert_eq!(found, [1.0, 2.0, 3.0, 4.0].map(Some));
        assert_eq!(upper_quantile(values.into_iter(), 0.5), Some(3.0));
        assert_eq!(quantile([f64::NAN].into_iter(), 0.5), None);
    }
}
