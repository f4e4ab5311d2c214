//! The linear recursion behind a varying scale and a moving quantile.

/// Overwrites each value with itself plus `factor(its place)` times the result before it, which is `start` at first.
/// `BACKWARD` runs from the end. Four steps are folded into one, so that they need not wait for each other.
#[inline(always)]
pub fn recur<const BACKWARD: bool>(values: &mut [f64], factor: impl Fn(usize) -> f64, mut start: f64) {
    let n = values.len();
    let place = |k: usize| if BACKWARD { n - 1 - k } else { k };
    for first in (0..n / 4).map(|block| 4 * block) {
        let (mut sum, mut product) = (values[place(first)], factor(place(first)));
        values[place(first)] = sum + product * start;
        for i in [1, 2, 3].map(|k| place(first + k)) {
            (sum, product) = (values[i] + factor(i) * sum, factor(i) * product);
            values[i] = sum + product * start;
        }
        start = sum + product * start;
    }
    for i in (n / 4 * 4..n).map(place) {
        start = values[i] + factor(i) * start;
        values[i] = start;
    }
}
