//! The hinges of a wide design, where the screen's bound lets most rows through.
//!
//! Each row's direction is also kept in 16 bits, which a processor multiplies four times as fast. Those products,
//! with a margin for their rounding, make a prefilter. It passes the few rows that can be active, and only they are
//! read in full.

use super::band::Hinge;
use crate::numeric::vector::{inline_add_scaled, inline_dot, norm_squared, vectorised};
use pulp::Arch;

/// Rows in a block: four lines of eight.
const ROWS: usize = 32;
/// The length of a rounded direction. Its square fits in 32 bits. It is a round number that leaves a margin under the
/// 32,767 of 16 bits.
const LENGTH: f64 = 32_000.0;

/// Two coordinates of each row of a block.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Pairs([[i16; 16]; 4]);

/// Coordinates of one row: as many as can be summed in registers.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Tile([f32; TILE]);
const TILE: usize = 32;

/// Hinges in order of key.
pub struct Quantised {
    dim: usize,
    rounded: Vec<Pairs>,
    /// Each block's keys, in single precision.
    bars: Vec<[f32; ROWS]>,
    /// The smallest key in each block.
    firsts: Vec<f64>,
    hinges: Vec<Hinge>,
    directions: Vec<f64>,
    /// For the guide: each direction as a unit vector, and its length times its weight over `strongest`.
    units: Vec<Tile>,
    strengths: Vec<f32>,
    strongest: f64,
}

/// One chain's workspace.
#[derive(Default)]
pub struct Candidates {
    point: Vec<[i16; 2]>,
    /// The rows that passed, each with the product of its rounded direction and the rounded point.
    rows: Vec<(usize, i32)>,
    /// Where each of those rows' tiles begin, and its pull on the guide.
    pulls: Vec<(usize, f32)>,
}

fn rounded(value: f64) -> i16 {
    (value + 0.5f64.copysign(value)) as i16
}

impl Quantised {
    pub fn new(dim: usize, mut hinges: Vec<Hinge>, directions: Vec<f64>) -> Self {
        hinges.sort_by(|a, b| a.key.total_cmp(&b.key));
        let (pairs, tiles, blocks) = (dim.div_ceil(2), dim.div_ceil(TILE), hinges.len().div_ceil(ROWS));
        let mut packed = vec![Pairs([[0; 16]; 4]); blocks * pairs];
        let (mut bars, mut units) =
            (vec![[f32::INFINITY; ROWS]; blocks], vec![Tile([0.0; TILE]); hinges.len() * tiles]);
        let mut strengths = Vec::with_capacity(hinges.len());
        for (i, hinge) in hinges.iter().enumerate() {
            let (z, block, lane) = (&directions[hinge.offset..][..dim], i / ROWS, i % ROWS);
            let norm = norm_squared(z).sqrt();
            bars[block][lane] = hinge.key.min(1e30) as f32;
            strengths.push(norm * hinge.weight);
            for (j, unit) in z.iter().map(|z| z / norm).enumerate() {
                packed[block * pairs + j / 2].0[lane / 8][2 * (lane % 8) + j % 2] = rounded(LENGTH * unit);
                units[i * tiles + j / TILE].0[j % TILE] = unit as f32;
            }
        }
        let strongest = strengths.iter().fold(f64::MIN_POSITIVE, |most, strength| strength.abs().max(most));
        let strengths = strengths.iter().map(|strength| (strength / strongest) as f32).collect();
        let firsts = hinges.iter().step_by(ROWS).map(|hinge| hinge.key).collect();
        Self { dim, rounded: packed, bars, firsts, hinges, directions, units, strengths, strongest }
    }

    /// Finds the rows with keys up to `reach` that come within `margin` of being active at `u`, whose length is
    /// `radius`. Returns the work.
    fn prefilter(
        &self,
        u: &[f64],
        [radius, reach, margin]: [f64; 3],
        arch: Arch,
        candidates: &mut Candidates,
    ) -> f64 {
        let (Candidates { point, rows, .. }, stretch) = (candidates, LENGTH / radius);
        point.resize(self.dim.div_ceil(2), [0; 2]);
        point.as_flattened_mut().iter_mut().zip(u).for_each(|(out, u)| *out = rounded(stretch * u));
        rows.clear();
        let blocks = self.firsts.partition_point(|&key| key <= reach);
        let pass = Pass { point, unit: (radius / (LENGTH * LENGTH)) as f32, margin: margin as f32 };
        let blocks = self.rounded.chunks_exact(point.len()).zip(&self.bars[..blocks]);
        // The prices, here and at the end, are round choices that serve only to choose between kernels.
        let work = blocks.len() * ROWS / 4 * self.dim;
        match arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => simd.vectorize(
                #[inline(always)]
                || {
                    collect(
                        blocks,
                        rows,
                        #[inline(always)]
                        |block, bars| pass.with_avx2(simd, block, bars),
                    )
                },
            ),
            _ => collect(blocks, rows, |block, bars| pass.plainly(block, bars)),
        }
        // Padding passes only if the point is not finite.
        rows.truncate(rows.partition_point(|row| row.0 < self.hinges.len()));
        (work + rows.len() * (60 + 2 * self.dim)) as f64
    }

    /// The sum of the hinges at `u`, and the work. Its gradient is added to `gradient`, unless that is empty.
    pub fn sum(
        &self,
        u: &[f64],
        radius: f64,
        gradient: &mut [f64],
        arch: Arch,
        candidates: &mut Candidates,
    ) -> (f64, f64) {
        // Each of the two roundings moves a vector by at most half the root of its dimension.
        let margin = radius * ((self.dim as f64).sqrt() + 2.0) / LENGTH;
        let (work, mut total) = (self.prefilter(u, [radius, radius, margin], arch, candidates), 0.0);
        vectorised(
            #[inline(always)]
            || {
                for hinge in candidates.rows.iter().map(|row| &self.hinges[row.0]) {
                    let z = &self.directions[hinge.offset..][..self.dim];
                    let excess = inline_dot(z, u) - hinge.gap;
                    if excess > 0.0 {
                        total += hinge.weight * excess;
                        inline_add_scaled(gradient, hinge.weight, z);
                    }
                }
            },
        );
        (total, work)
    }

    /// The gradient of a stand-in for that sum, and the work. It reads only the rounded rows, and only those with
    /// keys up to about `reach`. Each kink is rounded off over a width of `blur`.
    pub fn guide(
        &self,
        u: &[f64],
        [radius, reach, blur]: [f64; 3],
        gradient: &mut [f64],
        arch: Arch,
        candidates: &mut Candidates,
    ) -> f64 {
        let work = self.prefilter(u, [radius, reach, 0.5 * blur], arch, candidates);
        let (Candidates { rows, pulls, .. }, tiles) = (candidates, self.dim.div_ceil(TILE));
        let (unit, sharpness) = ((radius / (LENGTH * LENGTH)) as f32, blur.recip() as f32);
        pulls.clear();
        pulls.extend(rows.iter().map(|&(i, product)| {
            let share = 0.5 + sharpness * (unit * product as f32 - self.bars.as_flattened()[i]);
            (i * tiles, self.strengths[i] * if share < 1.0 { share } else { 1.0 })
        }));
        vectorised(
            #[inline(always)]
            || {
                for (tile, gradient) in gradient.chunks_mut(TILE).enumerate() {
                    let mut sums = [0.0; TILE];
                    for &(at, pull) in pulls.iter() {
                        let units = &self.units[at + tile].0;
                        for k in 0..TILE {
                            sums[k] += pull * units[k];
                        }
                    }
                    gradient
                        .iter_mut()
                        .zip(sums)
                        .for_each(|(out, sum)| *out += self.strongest * f64::from(sum));
                }
            },
        );
        work
    }
}

/// `test` gives a block's products, and a bit for each row that passes.
#[inline(always)]
fn collect<'a>(
    blocks: impl Iterator<Item = (&'a [Pairs], &'a [f32; ROWS])>,
    rows: &mut Vec<(usize, i32)>,
    test: impl Fn(&[Pairs], &[f32; ROWS]) -> ([i32; ROWS], u32),
) {
    for (k, (block, bars)) in blocks.enumerate() {
        let (products, mut passed) = test(block, bars);
        while passed != 0 {
            let lane = passed.trailing_zeros() as usize % ROWS;
            rows.push((k * ROWS + lane, products[lane]));
            passed &= passed - 1;
        }
    }
}

/// A row passes unless `unit * product + margin` is below its bar.
struct Pass<'a> {
    point: &'a [[i16; 2]],
    unit: f32,
    margin: f32,
}

impl Pass<'_> {
    fn plainly(&self, block: &[Pairs], bars: &[f32; ROWS]) -> ([i32; ROWS], u32) {
        let mut products = [0; ROWS];
        for (pairs, u) in block.iter().zip(self.point) {
            for (sum, z) in products.iter_mut().zip(pairs.0.as_flattened().chunks_exact(2)) {
                *sum += i32::from(z[0]) * i32::from(u[0]) + i32::from(z[1]) * i32::from(u[1]);
            }
        }
        let fails = |k: usize| u32::from(self.unit * products[k] as f32 + self.margin < bars[k]) << k;
        (products, !(0..ROWS).map(fails).sum::<u32>())
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn with_avx2(&self, simd: pulp::x86::V3, block: &[Pairs], bars: &[f32; ROWS]) -> ([i32; ROWS], u32) {
        use pulp::bytemuck::cast;
        let (avx, avx2) = (simd.avx, simd.avx2);
        let mut products = [avx._mm256_setzero_si256(); 4];
        for (pairs, &u) in block.iter().zip(self.point) {
            let u = avx._mm256_set1_epi32(cast(u));
            for (sum, &z) in products.iter_mut().zip(&pairs.0) {
                *sum = avx2._mm256_add_epi32(*sum, avx2._mm256_madd_epi16(pulp::cast(z), u));
            }
        }
        let (bars, mut fails): ([[f32; 8]; 4], u32) = (cast(*bars), 0);
        for k in 0..4 {
            let scaled =
                avx._mm256_mul_ps(avx._mm256_cvtepi32_ps(products[k]), avx._mm256_set1_ps(self.unit));
            let reached = avx._mm256_add_ps(scaled, avx._mm256_set1_ps(self.margin));
            let below = avx._mm256_cmp_ps::<{ std::arch::x86_64::_CMP_LT_OQ }>(reached, pulp::cast(bars[k]));
            fails |= (avx._mm256_movemask_ps(below) as u32) << (8 * k);
        }
        (pulp::cast(products), !fails)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;
    use crate::numeric::vector::dot;

    #[test]
    fn a_row_that_is_barely_active_is_not_rounded_away() {
        let (dim, rng) = (60, &mut Rng::stream(&[1]));
        let (u, directions) = (rng.normals(dim, 1.0), rng.normals(500 * dim, 1.0));
        let hinge = |(i, z): (usize, &[f64])| {
            let gap = (dot(z, &u) - 1e-9).abs();
            Hinge { key: gap / norm_squared(z).sqrt(), gap, weight: 1.0, offset: i * dim }
        };
        let active = directions.chunks(dim).filter(|z| dot(z, &u) > 0.0).count() as f64;
        let quantised =
            Quantised::new(dim, directions.chunks(dim).enumerate().map(hinge).collect(), directions.clone());
        for arch in [Arch::Scalar, Arch::new()] {
            let (sum, _) =
                quantised.sum(&u, norm_squared(&u).sqrt(), &mut [], arch, &mut Candidates::default());
            assert_eq!((sum / 1e-9).round(), active);
        }
    }
}
