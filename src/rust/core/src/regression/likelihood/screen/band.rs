//! One band of rows, packed for the vectorised inner loop of the screened loss.

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

/// Rows per block: four vectors on the widest path.
pub const BLOCK: usize = 16;

/// A hinge `weight * max(0, z'u - gap)`, which is zero while `‖u‖ ≤ key`.
pub struct Hinge {
    pub key: f64,
    pub gap: f64,
    pub weight: f64,
    /// Where its `z` starts in the caller's list of directions.
    pub offset: usize,
}

/// Numbers that start on a cache line, so that no vector load straddles two.
pub struct Aligned {
    values: Vec<f64>,
    start: usize,
    length: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        let values = vec![0.0; length + 8];
        Self { start: values.as_ptr().align_offset(64).min(8), values, length }
    }

    fn get(&self) -> &[f64] {
        &self.values[self.start..][..self.length]
    }

    pub fn get_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.start..][..self.length]
    }
}

/// Hinges in order of key. Each block holds its gaps, its weights, then one line per coordinate.
pub struct Band {
    dim: usize,
    blocks: Aligned,
    /// The smallest key in each block.
    keys: Vec<f64>,
}

impl Band {
    pub fn new(dim: usize, mut hinges: Vec<Hinge>, directions: &[f64]) -> Self {
        hinges.sort_by(|a, b| a.key.total_cmp(&b.key));
        let stride = (dim + 2) * BLOCK;
        let mut blocks = Aligned::zeros(hinges.len().div_ceil(BLOCK) * stride);
        for (block, hinges) in blocks.get_mut().chunks_exact_mut(stride).zip(hinges.chunks(BLOCK)) {
            for (lane, hinge) in hinges.iter().enumerate() {
                (block[lane], block[BLOCK + lane]) = (hinge.gap, hinge.weight);
                for (j, z) in directions[hinge.offset..][..dim].iter().enumerate() {
                    block[(j + 2) * BLOCK + lane] = *z;
                }
            }
        }
        Self { dim, blocks, keys: hinges.iter().step_by(BLOCK).map(|hinge| hinge.key).collect() }
    }

    /// The blocks that can be active within `radius` of the centre.
    #[inline]
    pub fn prefix(&self, radius: f64) -> &[f64] {
        &self.blocks.get()[..self.keys.partition_point(|&key| key <= radius) * (self.dim + 2) * BLOCK]
    }
}

/// The sum of the hinges in `blocks` at `u`. With `GRADIENT`, its gradient is added to `gradient`,
/// and `lanes` is workspace for one vector per coordinate.
pub struct HingeSum<'a, const GRADIENT: bool> {
    pub blocks: &'a [f64],
    pub u: &'a [f64],
    pub gradient: &'a mut [f64],
    pub lanes: &'a mut [f64],
}

impl<const GRADIENT: bool> WithSimd for HingeSum<'_, GRADIENT> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        // A tile is four vectors of rows; narrower paths take several tiles to cross a line.
        let tiles = BLOCK / (4 * S::F64_LANES);
        let zero = simd.splat_f64s(0.0);
        let blocks: &[S::f64s] = cast_slice(self.blocks);
        let (blocks, _) = pulp::as_arrays::<4, _>(blocks);
        let slopes: &mut [S::f64s] = cast_slice_mut(&mut self.lanes[..self.gradient.len() * S::F64_LANES]);
        slopes.fill(zero);
        let mut totals = [zero; 4];
        for block in blocks.chunks_exact((self.u.len() + 2) * tiles) {
            let lines = || block[2 * tiles..].chunks_exact(tiles);
            for tile in 0..tiles {
                let mut excess = block[tile];
                for gap in &mut excess {
                    *gap = simd.neg_f64s(*gap);
                }
                for (line, &u) in lines().zip(self.u) {
                    let u = simd.splat_f64s(u);
                    for k in 0..4 {
                        excess[k] = simd.mul_add_e_f64s(line[tile][k], u, excess[k]);
                    }
                }
                let mut active = block[tiles + tile];
                for k in 0..4 {
                    active[k] = simd.select_f64s(simd.greater_than_f64s(excess[k], zero), active[k], zero);
                    totals[k] = simd.mul_add_e_f64s(active[k], excess[k], totals[k]);
                }
                if GRADIENT {
                    for (line, slope) in lines().zip(slopes.iter_mut()) {
                        let z = &line[tile];
                        let first = simd.mul_add_e_f64s(active[1], z[1], simd.mul_f64s(active[0], z[0]));
                        let second =
                            simd.mul_add_e_f64s(active[3], z[3], simd.mul_add_e_f64s(active[2], z[2], first));
                        *slope = simd.add_f64s(*slope, second);
                    }
                }
            }
        }
        for (gradient, slope) in self.gradient.iter_mut().zip(slopes) {
            *gradient += simd.reduce_sum_f64s(*slope);
        }
        simd.reduce_sum_f64s(
            simd.add_f64s(simd.add_f64s(totals[0], totals[1]), simd.add_f64s(totals[2], totals[3])),
        )
    }
}
