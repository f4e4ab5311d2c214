//! The generalised lambda distribution of Freimer, Kollia, Mudholkar and Lin (1988), eight values at a time.

use super::inversion::Curve;
use crate::Result;
use crate::numeric::vector::vectorised;
use crate::numeric::{LANES, Lanes};

pub struct GeneralisedLambda;

/// One tail's probability `p`, its log, `p^λ`, and `(p^λ - 1) / λ`.
struct Tail {
    chance: Lanes,
    log: Lanes,
    power: Lanes,
    bent: Lanes,
}

impl Tail {
    #[inline(always)]
    fn new(chance: Lanes, log: Lanes, lambda: f64) -> Self {
        // `Lanes::exp` holds within 700. Below 1e-4 the series errs by under 1e-13, which is less than cancellation
        // costs the exact form.
        let exponent = (lambda * log).min(690.0).max(-690.0);
        let (power, series) = (exponent.exp(), log * (1.0 + exponent * (0.5 + exponent * (1.0 / 6.0))));
        let bent = exponent.abs().below(Lanes::splat(1e-4), series, (power - 1.0) * lambda.recip());
        Self { chance, log, power, bent }
    }

    /// The slope of `bent` in `lambda`.
    #[inline(always)]
    fn by_lambda(&self, lambda: f64) -> Lanes {
        let exact = (self.power * self.log - self.bent) * lambda.recip();
        (lambda * self.log).abs().below(Lanes::splat(1e-4), 0.5 * self.log * self.log, exact)
    }
}

#[inline(always)]
fn tails(shape: &[f64], s: &[f64]) -> (Tail, Tail) {
    let s = Lanes::padded(s, 0.0);
    let odds = (0.0 - s.abs()).exp();
    let large = 1.0 / (1.0 + odds);
    let (small, log) = (odds * large, large.ln());
    (
        Tail::new(s.below(Lanes::ZERO, small, large), log + s.min(0.0), shape[0]),
        Tail::new(s.below(Lanes::ZERO, large, small), log - s.max(0.0), shape[1]),
    )
}

impl Curve for GeneralisedLambda {
    /// A round choice, at which the square of a tail's probability does not yet underflow.
    const REACH: f64 = 300.0;

    fn points(&mut self, shape: &[f64], s: &[f64], out: &mut Vec<(f64, f64)>) -> Result<()> {
        vectorised(
            #[inline(always)]
            || {
                for s in s.chunks(LANES) {
                    let (left, right) = tails(shape, s);
                    let (value, slope) =
                        (left.bent - right.bent, left.power * right.chance + right.power * left.chance);
                    out.extend(value.0.into_iter().zip(slope.0).take(s.len()));
                }
            },
        );
        Ok(())
    }

    fn slopes(&self, shape: &[f64], s: &[f64], by_z: &mut [f64], by_shape: &mut [f64]) {
        let mut sums = [Lanes::ZERO; 2];
        vectorised(
            #[inline(always)]
            || {
                for (s, by_z) in s.chunks(LANES).zip(by_z.chunks_mut(LANES)) {
                    let (left, right) = tails(shape, s);
                    let flatness = 1.0 / (left.power * right.chance + right.power * left.chance);
                    // The left tail's share of `dQ/dτ`.
                    let share = left.power * right.chance * flatness;
                    let slope = flatness
                        * ((1.0 - share) * (shape[1] - 1.0) * left.chance
                            - share * (shape[0] - 1.0) * right.chance);
                    slope.store_some(by_z);
                    let real = Lanes::padded(&[1.0; LANES][..s.len()], 0.0);
                    sums[0] = sums[0] - real * (share * left.log + slope * left.by_lambda(shape[0]));
                    sums[1] =
                        sums[1] - real * ((1.0 - share) * right.log - slope * right.by_lambda(shape[1]));
                }
            },
        );
        by_shape.copy_from_slice(&sums.map(Lanes::sum));
    }
}
