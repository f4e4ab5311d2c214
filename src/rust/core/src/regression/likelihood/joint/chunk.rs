//! The joint likelihood of a *chunk* of rows, and its derivatives.
//!
//! A response needs only the knots between it and its median. Rows come sorted by their residual, so a chunk needs
//! about four knots, however many there are. Each stage is one short loop over the chunk, whose turns do not wait for
//! each other. That keeps the processor busy through the long delays of roots and divisions.

use super::knots::{Knots, Place, hat_shares};
use super::quantile::{FLOORED, Parameters, floor};
use super::shaping::{MOST_KNOTS, Shape};
use crate::numeric::{LANES, Lanes, Matrix};
use crate::regression::terms::Block;

/// The lines of [`LANES`] rows in a chunk. A round choice: with 30 spread terms they take half of a usual first-level
/// cache.
pub const LINES: usize = 8;

type Lines = [Lanes; LINES];
const ZEROS: Lines = [Lanes::ZERO; LINES];
const TINY: Lanes = Lanes([1e-200; LANES]);

/// How much is found beside the log likelihoods: nothing, their derivatives in each row's location, log spread and
/// skew, or those in the shape too.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Values,
    ByRow,
    ByShape,
}

/// What the stages hand to each other. It is kept from one chunk to the next, as it is large.
pub struct Stages {
    slopes: [Lines; MOST_KNOTS],
    /// The slopes that the rows would have in a typical group.
    typical: [Lines; MOST_KNOTS],
    /// Each floor's derivative in its stretch, at the knots where any row is `floored`.
    rates: [Lines; MOST_KNOTS],
    floored: [bool; MOST_KNOTS],
    by_slope: [Lines; MOST_KNOTS],
    shape: Shape<LINES>,
    /// Where the two ends of the responses lie.
    places: [[Place; LINES]; 2],
    pub residuals: [Lines; 2],
    pub values: Lines,
    pub by_location: Lines,
    pub by_spread: Lines,
    pub by_skew: Lines,
}

impl Stages {
    pub fn new() -> Box<Self> {
        let (knots, place) =
            ([ZEROS; MOST_KNOTS], Place { z: Lanes::ZERO, slope: Lanes::ZERO, bend: Lanes::ZERO });
        Box::new(Self {
            slopes: knots,
            typical: knots,
            rates: knots,
            floored: [false; MOST_KNOTS],
            by_slope: knots,
            shape: Shape::BLANK,
            places: [[place; LINES]; 2],
            residuals: [ZEROS; 2],
            values: ZEROS,
            by_location: ZEROS,
            by_spread: ZEROS,
            by_skew: ZEROS,
        })
    }
}

/// The derivatives in the log sizes and then the stretches.
pub enum ShapeScores {
    /// Added up over every row since they were cleared.
    Sums(Vec<Lanes>),
    /// Added to each row of a block.
    Rows(Matrix),
}

/// So many `lines` from row `at`, at the knots from `first` to `last` that they have needed so far.
pub struct Chunk<'a> {
    block: &'a Block,
    knots: &'a Knots,
    parameters: &'a Parameters<'a>,
    pub stages: &'a mut Stages,
    at: usize,
    lines: usize,
    first: usize,
    last: usize,
    /// Whether groups give the rows shapes, whether any derivatives are needed, and whether those in the slopes are.
    shaped: bool,
    scored: bool,
    sloped: bool,
}

/// For t₄: the mass further from zero than `z` on its own side, and the density.
#[inline(always)]
fn tail(z: Lanes) -> (Lanes, Lanes) {
    let inverse = 1.0 / (z * z + 4.0).sqrt();
    let square = inverse * inverse;
    let rest = 4.0 * square / (1.0 + z.abs() * inverse);
    (0.25 * rest * rest * (3.0 - rest), 12.0 * square * square * inverse)
}

impl<'a> Chunk<'a> {
    /// `shapes` are the log spreads and the skews of the block's rows. The skews may be empty.
    #[inline(always)]
    pub fn new(
        (block, at): (&'a Block, usize),
        knots: &'a Knots,
        parameters: &'a Parameters<'a>,
        shapes: [&[f64]; 2],
        wanted: Wanted,
        stages: &'a mut Stages,
    ) -> Self {
        let (lines, middle) = ((block.weights.len() - at) / LANES, knots.count() / 2);
        let (shaped, scored) = (!shapes[0].is_empty(), wanted != Wanted::Values);
        let sloped = wanted == Wanted::ByShape || shaped && scored;
        let mut new = Self {
            block,
            knots,
            parameters,
            stages,
            at,
            lines,
            first: middle,
            last: middle,
            shaped,
            scored,
            sloped,
        };
        if shaped {
            let lines = new.lines();
            knots.shaping.load(&mut new.stages.shape, &parameters.shares, shapes, (at, lines));
        }
        new.fill(middle);
        new
    }

    #[inline(always)]
    pub fn lines(&self) -> usize {
        self.lines.min(LINES)
    }

    #[inline(always)]
    fn weight(&self, line: usize) -> Lanes {
        Lanes::load(&self.block.weights, self.at + line * LANES)
    }

    /// Finds the slopes at knot `k`.
    #[inline(always)]
    fn fill(&mut self, k: usize) {
        let (Parameters { sizes, .. }, lines) = (self.parameters, self.lines());
        let Stages { slopes, typical, rates, floored, by_slope, shape, .. } = self.stages;
        let (plain, size) = (if self.shaped { &mut typical[k] } else { &mut slopes[k] }, sizes[k]);
        self.block.stretches(self.at, self.parameters.at_knot(k), &mut plain[..lines]);
        let mut least = plain[0];
        for slope in &mut plain[..lines] {
            (least, *slope) = (least.least(*slope), *slope * size);
        }
        floored[k] = least.any_below(Lanes::splat(FLOORED));
        if floored[k] {
            for (slope, rate) in plain[..lines].iter_mut().zip(&mut rates[k]) {
                let found = floor(*slope * size.recip());
                (*slope, *rate) = (found.0 * size, found.1);
            }
        }
        if self.shaped {
            for line in 0..lines {
                slopes[k][line] = typical[k][line] * self.knots.shaping.factor_at(shape, line, k).0;
            }
        }
        if self.sloped {
            by_slope[k] = ZEROS;
        }
        (self.first, self.last) = (self.first.min(k), self.last.max(k));
    }

    /// Fills the knots from `first` to `last`, which the pivot needs, and takes what the shapes add to the median off
    /// the residuals.
    #[inline(always)]
    pub fn about_pivot(&mut self, (first, last): (usize, usize)) {
        for k in first..last + 1 {
            if k != self.knots.count() / 2 {
                self.fill(k);
            }
            let (lines, Stages { typical, slopes, residuals: [low, high], .. }) =
                (self.lines(), &mut *self.stages);
            for line in 0..lines {
                let shift = (typical[k][line] - slopes[k][line]) * self.knots.shaping.pivot[k];
                (low[line], high[line]) = (low[line] - shift, high[line] - shift);
            }
        }
    }

    /// Finds the place of one `end` of each response, by walking outwards from the median.
    #[inline(always)]
    fn walk(&mut self, end: usize) {
        let (middle, lines, mut residuals) =
            (self.knots.count() / 2, self.lines(), self.stages.residuals[end]);
        let (mut least, mut most, mut rises) = (Lanes::ZERO, Lanes::ZERO, ZEROS);
        for (place, residual) in self.stages.places[end][..lines].iter_mut().zip(&mut residuals) {
            // A residual of zero must lie on one side, and one that is not finite must give no number.
            *residual = residual.abs().below(TINY, TINY, *residual);
            *place = Place { z: *residual * 0.0, slope: Lanes::ZERO, bend: Lanes::ZERO };
            (least, most) = (least.least(*residual), most.most(*residual));
        }
        let mut both = [ZEROS; 2];
        for (sign, furthest) in [(-1.0, least), (1.0, most)] {
            // How far each response lies beyond knot `k`, outwards, and beyond the next.
            let ([mut beyond, mut onward], mut k) = (both.each_mut(), middle);
            let mut wanted = Lanes::ZERO.any_below(sign * furthest);
            for line in 0..if wanted { lines } else { 0 } {
                beyond[line] = sign * residuals[line];
            }
            while wanted {
                // Past the last knot the slope stays, and no response goes further.
                let (next, gap, inverse) = self.knots.outwards(k, sign).unwrap_or((k, f64::INFINITY, 0.0));
                if next < self.first || next > self.last {
                    self.fill(next);
                }
                let Stages { slopes, places, .. } = self.stages;
                let (here, there) = (&slopes[k], &slopes[next]);
                (least, most) = (Lanes::splat(1.0), Lanes::ZERO);
                for line in 0..lines {
                    onward[line] = beyond[line] - (here[line] + there[line]) * (0.5 * gap);
                    (least, most) = (least.least(onward[line]), most.most(onward[line]));
                }
                if least.any_below(TINY) {
                    // Each response stops in one gap, so sums pick that gap's values without a branch.
                    for line in 0..lines {
                        let (place, stops) = (
                            &mut places[end][line],
                            Lanes::ZERO.below(onward[line], Lanes::ZERO, beyond[line]),
                        );
                        let stopped = Lanes::ZERO.below(stops, Lanes::splat(1.0), Lanes::ZERO);
                        place.z = place.z + stopped * self.knots.at(k);
                        place.slope = place.slope + stopped * here[line];
                        place.bend = place.bend + stopped * (there[line] - here[line]) * (sign * inverse);
                        rises[line] = rises[line] + sign * stops.max(0.0);
                    }
                }
                std::mem::swap(&mut beyond, &mut onward);
                (wanted, k) = (Lanes::ZERO.any_below(most), next);
            }
        }
        for (place, &rise) in self.stages.places[end][..lines].iter_mut().zip(&rises) {
            *place = place.after(rise);
        }
    }

    /// Adds to the derivatives in the slopes, given those in the quantile and the slope at one `end`.
    #[inline(always)]
    fn add_hats(&mut self, end: usize, of_integral: &Lines, of_height: &Lines) {
        let (middle, lines) = (self.knots.count() / 2, self.lines());
        let Stages { by_slope: out, places, .. } = self.stages;
        for line in 0..lines {
            out[middle][line] = out[middle][line] + of_height[line];
        }
        for (sign, outermost) in [(-1.0, self.first), (1.0, self.last)] {
            let mut k = middle;
            loop {
                let (step, from) = (self.knots.outwards(k, sign), self.knots.at(k));
                if step.is_some() && k == outermost {
                    break;
                }
                let (next, gap, inverse) = step.unwrap_or((k, f64::INFINITY, 0.0));
                for line in 0..lines {
                    let (beyond, of_length) = (sign * (places[end][line].z - from), sign * of_integral[line]);
                    let (own, passed) = hat_shares(beyond, (gap, inverse), of_length, of_height[line]);
                    out[k][line] = out[k][line] + own;
                    out[next][line] = out[next][line] + passed;
                }
                if step.is_none() {
                    break;
                }
                k = next;
            }
        }
    }

    /// For observed responses, whose residuals are the first.
    #[inline(always)]
    pub fn observed(&mut self) {
        self.walk(0);
        let mut by_slope = ZEROS;
        for (line, by_slope) in by_slope[..self.lines()].iter_mut().enumerate() {
            let (Place { z, slope, bend }, weight) = (self.stages.places[0][line], self.weight(line));
            let spread = 4.0 + z * z;
            if self.scored {
                let shared = weight / (spread * slope * slope);
                self.stages.by_location[line] = (5.0 * z * slope + spread * bend) * shared;
                *by_slope = -1.0 * spread * slope * shared;
            }
            self.stages.values[line] = spread * spread * spread.sqrt() * slope;
        }
        for line in 0..self.lines() {
            self.stages.values[line] = self.weight(line) * (12f64.ln() - self.stages.values[line].ln());
        }
        if self.sloped {
            let by_location = self.stages.by_location;
            self.add_hats(0, &by_location, &by_slope);
        }
    }

    /// The same for intervals, given which of their ends are `finite`.
    #[inline(always)]
    pub fn censored(&mut self, finite: [bool; 2]) {
        let (lines, mut tails, mut densities) = (self.lines(), [ZEROS; 2], [ZEROS; 2]);
        for (end, sign) in [(0, -1.0), (1, 1.0)] {
            if !finite[end] {
                // An infinite end has only a sign.
                for place in &mut self.stages.places[end] {
                    place.z = Lanes::splat(sign);
                }
                continue;
            }
            self.walk(end);
            for (line, place) in self.stages.places[end][..lines].iter().enumerate() {
                let (tail, density) = tail(place.z);
                tails[end][line] = tail;
                if self.scored {
                    densities[end][line] = -sign * density / place.slope;
                }
            }
        }
        for line in 0..lines {
            let (low, high) = (self.stages.places[0][line].z, self.stages.places[1][line].z);
            let (low_tail, high_tail, weight) = (tails[0][line], tails[1][line], self.weight(line));
            let astride = low.below(Lanes::ZERO, 1.0 - low_tail - high_tail, low_tail - high_tail);
            let mass = high.below(Lanes::ZERO, high_tail - low_tail, astride).max(1e-300);
            self.stages.values[line] = weight * mass.ln();
            if self.scored {
                let share = weight / mass;
                (densities[0][line], densities[1][line]) =
                    (densities[0][line] * share, densities[1][line] * share);
                self.stages.by_location[line] = densities[0][line] + densities[1][line];
            }
        }
        for end in 0..2 {
            if self.sloped && finite[end] {
                self.add_hats(end, &densities[end], &ZEROS);
            }
        }
    }

    /// Finds the derivatives in the log spread and the skew, and turns those in the slopes into those in the typical
    /// slopes.
    #[inline(always)]
    pub fn through_shapes(&mut self) {
        let (shaping, lines) = (&self.knots.shaping, self.lines());
        let Stages { by_slope, typical, shape, by_location, by_spread, by_skew, .. } = self.stages;
        (*by_spread, *by_skew) = (ZEROS, ZEROS);
        for k in self.first..self.last + 1 {
            let (pivot, loading) = (shaping.pivot[k], shaping.loadings[k]);
            for line in 0..lines {
                let ((factor, rate), by_pivot) =
                    (shaping.factor_at(shape, line, k), by_location[line] * pivot);
                let net = by_slope[k][line] - by_pivot;
                let own = net * typical[k][line] * rate;
                (by_spread[line], by_skew[line]) = (by_spread[line] + own, by_skew[line] + own * loading);
                by_slope[k][line] = net * factor + by_pivot;
            }
        }
        // The skew also acts through the mean that keeps the range.
        for line in 0..lines {
            by_skew[line] = by_skew[line] - by_spread[line] * shape.mean_loading[line];
        }
    }

    /// Adds the derivatives in the log sizes and the stretches to `out`.
    #[inline(always)]
    pub fn add_by_shape(&mut self, out: &mut ShapeScores) {
        let (count, lines, at) = (self.knots.count(), self.lines(), self.at);
        let Stages { by_slope, typical, slopes, rates, floored, shape, by_spread, .. } = self.stages;
        if self.shaped {
            // So do the sizes.
            for (k, &share) in self.parameters.shares.iter().enumerate().filter(|(_, share)| **share != 0.0) {
                out.add(
                    k,
                    (at, lines),
                    share,
                    #[inline(always)]
                    |line| by_spread[line] * (1.0 - shape.tilt(line, k)),
                );
            }
        }
        for k in self.first..self.last + 1 {
            let (by, plain) = (&mut by_slope[k], if self.shaped { &typical[k] } else { &slopes[k] });
            out.add(
                k,
                (at, lines),
                1.0,
                #[inline(always)]
                |line| by[line] * plain[line],
            );
            if floored[k] {
                for line in 0..lines {
                    by[line] = by[line] * rates[k][line];
                }
            }
            for j in 1..self.block.terms() {
                let column = &self.block.spread_lines(j, at)[..lines];
                let size = self.parameters.sizes[k];
                out.add(
                    j * count + k,
                    (at, lines),
                    size,
                    #[inline(always)]
                    |line| by[line] * column[line],
                );
            }
        }
    }
}

impl ShapeScores {
    /// Adds `scale` times the `score` of so many `lines` from row `at`.
    #[inline(always)]
    fn add(
        &mut self,
        parameter: usize,
        (at, lines): (usize, usize),
        scale: f64,
        score: impl Fn(usize) -> Lanes,
    ) {
        match self {
            Self::Sums(sums) => {
                let mut sum = Lanes::ZERO;
                if lines == LINES {
                    for line in (0..LINES).step_by(2) {
                        sum = sum + (score(line) + score(line + 1));
                    }
                } else {
                    for line in 0..lines {
                        sum = sum + score(line);
                    }
                }
                sums[parameter] = sums[parameter] + sum * scale;
            }
            Self::Rows(rows) => {
                for (line, at) in (at..).step_by(LANES).take(lines).enumerate() {
                    let column = rows.column_mut(parameter);
                    (Lanes::load(column, at) + score(line) * scale).store(column, at);
                }
            }
        }
    }
}
