//! The joint likelihood of a block of rows, a [chunk](super::chunk) at a time.

use super::chunk::{ByShape, Chunk, LINES, Stages};
use super::knots::Knots;
use super::quantile::Parameters;
use crate::numeric::{LANES, Lanes};
use crate::regression::terms::{BLOCK_ROWS, Block, PREDICTORS};
use pulp::{Arch, Simd, WithSimd};

/// How much is found beside the log likelihoods: nothing, their derivatives in each row's location, log spread and
/// skew, or those in the shape too.
pub const VALUES: u8 = 0;
pub const BY_ROW: u8 = 1;
pub const BY_SHAPE: u8 = 2;

/// A block's weighted log likelihoods, and their derivatives.
pub struct JointScores {
    pub values: Vec<f64>,
    pub by_location: Vec<f64>,
    /// By the log spread and the skew, where rows have shifts in the spread.
    pub by_spread: Vec<f64>,
    pub by_skew: Vec<f64>,
    pub by_shape: ByShape,
    stages: Box<Stages>,
}

impl JointScores {
    pub fn new() -> Self {
        let zeros = vec![0.0; BLOCK_ROWS];
        Self {
            values: zeros.clone(),
            by_spread: zeros.clone(),
            by_skew: zeros.clone(),
            by_location: zeros,
            by_shape: ByShape::Sums(Vec::new()),
            stages: Stages::new(),
        }
    }

    /// `shifts` are added to each row's location, log spread and skew, unless they are empty. Finite responses
    /// must be within 1e30.
    pub fn evaluate<const WANTED: u8>(
        &mut self,
        block: &Block,
        knots: &Knots,
        parameters: &Parameters,
        shifts: [&[f64]; PREDICTORS],
    ) {
        let at = At { scores: self, block, knots, parameters, shifts };
        match (WANTED, shifts[1].is_empty()) {
            (VALUES, true) => Arch::new().dispatch(Evaluate::<VALUES, false, false, false>(at)),
            (VALUES, false) => Arch::new().dispatch(Evaluate::<VALUES, true, false, false>(at)),
            (BY_ROW, true) => Arch::new().dispatch(Evaluate::<BY_ROW, false, true, false>(at)),
            (BY_ROW, false) => Arch::new().dispatch(Evaluate::<BY_ROW, true, true, true>(at)),
            (_, true) => Arch::new().dispatch(Evaluate::<BY_SHAPE, false, true, true>(at)),
            (_, false) => Arch::new().dispatch(Evaluate::<BY_SHAPE, true, true, true>(at)),
        }
    }
}

struct At<'a> {
    scores: &'a mut JointScores,
    block: &'a Block,
    knots: &'a Knots,
    parameters: &'a Parameters<'a>,
    shifts: [&'a [f64]; PREDICTORS],
}

/// The flags are those of [`Chunk`] and its methods.
struct Evaluate<'a, const WANTED: u8, const SHAPED: bool, const SCORES: bool, const SLOPES: bool>(At<'a>);

impl<const WANTED: u8, const SHAPED: bool, const SCORES: bool, const SLOPES: bool> WithSimd
    for Evaluate<'_, WANTED, SHAPED, SCORES, SLOPES>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let At { scores, block, knots, parameters, shifts: [moves, log_spreads, skews] } = self.0;
        let (pivot, observed) = (knots.shaping.pivot_knots(), block.lower[0] == block.upper[0]);
        for at in (0..block.weights.len()).step_by(LINES * LANES) {
            let mut chunk = Chunk::<SHAPED, SLOPES>::new(
                (block, at),
                knots,
                parameters,
                [log_spreads, skews],
                &mut scores.stages,
            );
            let lines = chunk.lines();
            let [low, high] = &mut chunk.stages.residuals;
            block.locations(at, parameters.location, &mut low[..lines]);
            for (line, at) in (at..).step_by(LANES).take(lines).enumerate() {
                let location = if moves.is_empty() { low[line] } else { low[line] + Lanes::load(moves, at) };
                low[line] = Lanes::load(&block.lower, at) - location;
                if !observed {
                    high[line] = Lanes::load(&block.upper, at) - location;
                }
            }
            if SHAPED && pivot.0 < pivot.1 {
                chunk.about_pivot(pivot);
            }
            if observed {
                chunk.observed::<SCORES>();
            } else {
                chunk.censored::<SCORES>([block.lower[0].is_finite(), block.upper[0].is_finite()]);
            }
            if SHAPED && SCORES {
                chunk.through_shapes();
            }
            if WANTED == BY_SHAPE {
                chunk.add_by_shape(&mut scores.by_shape);
            }
            for (line, at) in (at..).step_by(LANES).take(lines).enumerate() {
                scores.stages.values[line].store(&mut scores.values, at);
                if SCORES {
                    scores.stages.by_location[line].store(&mut scores.by_location, at);
                }
                if SHAPED && SCORES {
                    scores.stages.by_spread[line].store(&mut scores.by_spread, at);
                    scores.stages.by_skew[line].store(&mut scores.by_skew, at);
                }
            }
        }
    }
}
