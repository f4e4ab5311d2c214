//! A log density along a line, which gives its value and its slope: where its mass lies, and a draw from it.

use crate::Rng;

/// A generous round cap on the doublings and halvings of one search.
const MOST_STEPS: usize = 200;

/// A point whose density is near the greatest, and the two at which its log has fallen by 1.
#[derive(Clone, Copy)]
pub struct Span {
    pub mode: f64,
    pub ends: [f64; 2],
}

/// The last distance found at which `holds`, which it does from zero up to some point. The search starts at `step`,
/// and stops once `is_close(inside, outside)`.
fn last_inside(step: f64, mut holds: impl FnMut(f64) -> bool, is_close: impl Fn(f64, f64) -> bool) -> f64 {
    let (mut inside, mut outside) = (0.0, f64::INFINITY);
    for _ in 0..MOST_STEPS {
        let next = if outside.is_finite() { 0.5 * (inside + outside) } else { 2.0 * inside + step };
        *if holds(next) { &mut inside } else { &mut outside } = next;
        if outside.is_finite() && is_close(inside, outside) {
            break;
        }
    }
    inside
}

impl Span {
    /// Searches a concave `line` from `start`, with a first `step`. The tolerances of a tenth are round choices.
    pub fn of(mut line: impl FnMut(f64) -> [f64; 2], start: f64, step: f64) -> Self {
        let [mut top, slope] = line(start);
        let (sign, rise) = (slope.signum(), std::cell::Cell::new(slope.abs()));
        let rises = |distance: f64| {
            let [value, slope] = line(start + sign * distance);
            let rises = value.is_finite() && sign * slope > 0.0;
            if rises {
                top = value;
                rise.set(sign * slope);
            }
            rises
        };
        let mode = start + sign * last_inside(step, rises, |near, far| rise.get() * (far - near) < 0.1);
        let end = |sign: f64| {
            let within = |distance: f64| line(mode + sign * distance)[0] > top - 1.0;
            mode + sign * last_inside(step, within, |near, far| far - near < 0.1 * far)
        };
        Self { mode, ends: [-1.0, 1.0].map(end) }
    }

    pub fn middle(&self) -> f64 {
        0.5 * (self.ends[0] + self.ends[1])
    }

    /// The standard deviation of a normal density with these ends.
    pub fn sd(&self) -> f64 {
        ((self.ends[1] - self.ends[0]) / 8f64.sqrt()).max(1e-100)
    }
}

/// One move of the quantile slice sampler (Heiner and others 2024) from `x`, whose log density is
/// `value`. It shrinks an interval of the quantiles of a t distribution with 2 degrees of freedom, this `centre` and
/// this `scale`. The nearer that is to the density, the fewer tries it takes. The last try is the result.
pub fn slice_move(
    mut log_density: impl FnMut(f64) -> f64,
    (x, value): (f64, f64),
    [centre, scale]: [f64; 2],
    rng: &mut Rng,
) -> f64 {
    // Under that distribution `z / sqrt(2 + z²)` is uniform on (-1, 1), and this is minus the log density.
    let depth = |z: f64| 1.5 * (2.0 + z * z).ln();
    let z = (x - centre) / scale;
    let (own, height) = (z / (2.0 + z * z).sqrt(), value + depth(z) - rng.exponential());
    let (mut low, mut high) = (-1.0, 1.0);
    while high - low > 4.0 * f64::EPSILON {
        let v = low + (high - low) * rng.uniform();
        let z = v * (2.0 / ((1.0 - v) * (1.0 + v))).sqrt();
        if z.is_finite() && log_density(centre + scale * z) + depth(z) > height {
            return centre + scale * z;
        }
        *if v < own { &mut low } else { &mut high } = v;
    }
    log_density(x);
    x
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean, quadrature_mean};

    /// A wide normal density with a wall near zero, as that of a level with only zeros is.
    fn walled(x: f64) -> [f64; 2] {
        [-x * x / 800.0 - x.exp(), -x / 400.0 - x.exp()]
    }

    #[test]
    fn a_span_is_found_from_far_away_with_any_step() {
        for (start, step) in [(0.0, 1.0), (-1e6, 1e-6), (30.0, 1e4)] {
            let normal = Span::of(|x| [-0.5 * (x / 3.0 - 1.0).powi(2), (3.0 - x) / 9.0], start, step);
            assert!((normal.middle() - 3.0).abs() < 0.5 && (normal.sd() / 3.0 - 1.0).abs() < 0.15);
            let [low, high] = Span::of(walled, start, step).ends;
            assert!((-31.0..-25.0).contains(&low) && (-1.0..0.3).contains(&high), "{low} {high}");
        }
    }

    #[test]
    fn slice_moves_match_quadrature_whatever_their_guess() {
        for guess in [[-14.0, 10.0], [5.0, 3.0], [300.0, 1e3]] {
            let (mut x, rng) = (-1.0, &mut Rng::stream(&[1]));
            let step = |_| {
                x = slice_move(|x| walled(x)[0], (x, walled(x)[0]), guess, rng);
                x
            };
            let draws: Vec<f64> = (0..100_000).map(step).collect();
            assert_mean(&draws, quadrature_mean((-200.0, 10.0), |x| walled(x)[0]));
        }
    }
}
