//! Quantiles, by selection.

/// The value that `share` of the finite `values` lie below, or `None` if there are none. Between two
/// values it is the lower; negate them all for the upper.
pub fn quantile<T: Copy + Into<f64>>(values: impl Iterator<Item = T>, share: f32) -> Option<T> {
    let mut values: Vec<T> = values.filter(|&it| it.into().is_finite()).collect();
    let last = values.len().checked_sub(1)?;
    let rank = ((last as f32 * share) as usize).min(last);
    let order = |&a: &T, &b: &T| f64::total_cmp(&a.into(), &b.into());
    Some(*values.select_nth_unstable_by(rank, order).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_finite_values_count_and_the_lower_of_two_is_taken() {
        let values = [4.0, f32::NAN, 1.0, f32::INFINITY, 3.0, 2.0];
        let found = [0.0, 0.5, 0.7, 1.0].map(|share| quantile(values.into_iter(), share));
        assert_eq!(found, [1.0, 2.0, 3.0, 4.0].map(Some));
        assert_eq!(quantile([f64::NAN].into_iter(), 0.5), None);
    }
}
