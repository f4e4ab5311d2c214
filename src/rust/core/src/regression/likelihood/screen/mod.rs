//! The *screen*: the check loss, evaluated exactly from a small part of the rows.
//!
//! With `β = c + L u`, a row's loss is linear in `u` until its residual changes sign, and that
//! needs `‖u‖ ≥ |r| / ‖z‖`, where `r` is its residual at `c` and `z = L'x`. So the loss is one
//! linear function plus a hinge for each row whose key `|r| / ‖z‖` is below `‖u‖`. Rows are kept in
//! bands of growing key, each built the first time a point reaches it. Any preconditioner gives the exact
//! loss; a good one makes it cheap.

mod band;
mod quantised;

use crate::numeric::Affine;
use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::regression::terms::Data;
use crate::{Control, Result};
use band::{Aligned, BLOCK, Band, Hinge, HingeSum};
use pulp::Arch;
use quantised::{Candidates, Quantised};
use std::sync::OnceLock;

/// The number of bands, and the ratio of each one's radius to the last. Round choices: a finer ladder holds fewer idle
/// rows, but takes more passes over the data.
const BANDS: usize = 6;
const GROWTH: f64 = 6.0;
/// The columns and rows from which the 16-bit prefilter of [`Quantised`] pays. Round choices: with fewer, its fixed
/// costs outweigh the rows that it spares.
const WIDE: usize = 16;
const TALL: usize = 80;
/// The width over which a guide rounds a kink off, in steps. A round choice, which trades the error at kinks against
/// the bias of the guide. Rounding them off was found to cut the steps of a path to a third.
const BLUR: f64 = 1.6;

enum Hinges {
    Narrow(Band),
    Wide(Quantised),
}

/// What a pass over some rows finds.
#[derive(Default)]
struct Scanned {
    hinges: Vec<Hinge>,
    directions: Vec<f64>,
    loss: f64,
    slope: Vec<f64>,
}

pub struct Screen<'a> {
    data: Data<'a>,
    tau: f64,
    pub preconditioner: Affine,
    /// The loss at the centre.
    pub at_centre: f64,
    slope: Vec<f64>,
    /// The largest key of each band.
    radii: [f64; BANDS],
    bands: [OnceLock<Result<Hinges>>; BANDS],
    arch: Arch,
}

/// One chain's workspace, and its count of the numbers read.
pub struct Reader {
    lanes: Aligned,
    candidates: Candidates,
    pub read: f64,
}

impl<'a> Screen<'a> {
    pub fn new(data: Data<'a>, tau: f64, preconditioner: Affine, control: &Control) -> Result<Self> {
        let dim = preconditioner.dim();
        // A standard normal lies near `√dim`. Twice that plus 10 is a round choice, which keeps most chains within the
        // first band.
        let mut radii: [f64; BANDS] =
            std::array::from_fn(|k| (2.0 * (dim as f64).sqrt() + 10.0) * GROWTH.powi(k as i32));
        radii[BANDS - 1] = f64::INFINITY;
        let mut screen = Self {
            data,
            tau,
            preconditioner,
            at_centre: 0.0,
            slope: Vec::new(),
            radii,
            bands: Default::default(),
            arch: Arch::new(),
        };
        let first;
        (first, screen.at_centre, screen.slope) = screen.scan(0, control)?;
        screen.bands[0] = OnceLock::from(Ok(first));
        Ok(screen)
    }

    /// One pass over the data: band `k`, and the loss and its slope at the centre.
    fn scan(&self, k: usize, control: &Control) -> Result<(Hinges, f64, Vec<f64>)> {
        let dim = self.preconditioner.dim();
        let inner = if k == 0 { -1.0 } else { self.radii[k - 1] };
        let slabs =
            self.data.design.whiten(&self.preconditioner, control, |found: &mut Scanned, chunk| {
                let mut pull = vec![0.0; chunk.fitted.len()];
                for (i, pull) in pull.iter_mut().enumerate() {
                    self.data.kinks(chunk.start + i, self.tau, |knot, weight, tau| {
                        let residual = knot - chunk.fitted[i];
                        let score = weight * (tau - f64::from(u8::from(residual < 0.0)));
                        found.loss += score * residual;
                        *pull -= score;
                        let key = residual.abs() / chunk.norms[i];
                        if key <= self.radii[k] && key > inner && key.is_finite() {
                            let (sign, offset) =
                                (if residual < 0.0 { -1.0 } else { 1.0 }, found.directions.len());
                            found.hinges.push(Hinge { key, gap: residual.abs(), weight, offset });
                            found.directions.extend((0..dim).map(|j| sign * chunk.z[(i, j)]));
                        }
                    });
                }
                found.slope.resize(dim, 0.0);
                add_scaled(&mut found.slope, 1.0, &chunk.z.transpose_times(&pull));
            })?;
        let mut all = Scanned { slope: vec![0.0; dim], ..Scanned::default() };
        all.directions.reserve(slabs.iter().map(|slab| slab.directions.len()).sum());
        for slab in slabs {
            let moved = |hinge: Hinge| Hinge { offset: hinge.offset + all.directions.len(), ..hinge };
            all.hinges.extend(slab.hinges.into_iter().map(moved));
            all.directions.extend(slab.directions);
            all.loss += slab.loss;
            add_scaled(&mut all.slope, 1.0, &slab.slope);
        }
        let hinges = if self.is_wide() {
            Hinges::Wide(Quantised::new(dim, all.hinges, all.directions))
        } else {
            Hinges::Narrow(Band::new(dim, all.hinges, &all.directions))
        };
        Ok((hinges, all.loss, all.slope))
    }

    /// Whether the rows go through the prefilter of [`Quantised`], which can also give a guide.
    pub fn is_wide(&self) -> bool {
        self.preconditioner.dim() >= WIDE && self.data.design.rows >= TALL
    }

    pub fn reader(&self) -> Reader {
        Reader {
            lanes: Aligned::zeros(self.preconditioner.dim() * BLOCK / 4),
            candidates: Candidates::default(),
            read: 0.0,
        }
    }

    /// The loss at `u` less the loss at the centre. With `GRADIENT` it fills `gradient`, which
    /// must otherwise be empty.
    #[inline]
    pub fn change<const GRADIENT: bool>(
        &self,
        u: &[f64],
        gradient: &mut [f64],
        reader: &mut Reader,
        control: &Control,
    ) -> Result<f64> {
        if GRADIENT {
            gradient.copy_from_slice(&self.slope);
        }
        let radius = norm_squared(u).sqrt();
        let mut change = dot(&self.slope, u);
        for k in 0..BANDS {
            let (sum, work) = match self.band(k, control)? {
                Hinges::Narrow(band) => {
                    let (blocks, lanes) = (band.prefix(radius), reader.lanes.get_mut());
                    // The price of a gradient is a round choice, which serves only to choose between kernels.
                    let work = blocks.len() as f64 * if GRADIENT { 1.7 } else { 1.0 };
                    (self.arch.dispatch(HingeSum::<GRADIENT> { blocks, u, gradient, lanes }), work)
                }
                Hinges::Wide(quantised) => {
                    quantised.sum(u, radius, gradient, self.arch, &mut reader.candidates)
                }
            };
            change += sum;
            reader.read += work;
            if radius <= self.radii[k] {
                break;
            }
        }
        Ok(change)
    }

    /// For a wide screen, a stand-in for the gradient that suits a path with this `step`. Most of a path's error
    /// comes from kinks that it crosses between steps, so they are rounded off. Rows that it is unlikely to reach are
    /// left out. Both matter less as the step shrinks.
    pub fn guide(
        &self,
        u: &[f64],
        step: f64,
        gradient: &mut [f64],
        reader: &mut Reader,
        control: &Control,
    ) -> Result<()> {
        gradient.copy_from_slice(&self.slope);
        let (radius, blur) = (norm_squared(u).sqrt(), (BLUR * step).clamp(1e-6, 2.0));
        // The reach is in standard deviations of a row's fitted value. Its constants and the bounds on the blur are
        // round choices, which trade rows read against the acceptance rate.
        let reach = radius.min((1.8 + 0.35 / step) * (radius / (u.len() as f64).sqrt()).max(1.0));
        for k in 0..BANDS {
            if let Hinges::Wide(quantised) = self.band(k, control)? {
                reader.read +=
                    quantised.guide(u, [radius, reach, blur], gradient, self.arch, &mut reader.candidates);
            }
            if reach <= self.radii[k] {
                break;
            }
        }
        Ok(())
    }

    #[inline]
    fn band(&self, k: usize, control: &Control) -> Result<&Hinges> {
        self.bands[k].get_or_init(|| Ok(self.scan(k, control)?.0)).as_ref().map_err(Clone::clone)
    }
}

#[cfg(test)]
mod tests {
    use super::super::laplace::check_loss;
    use super::*;
    use crate::Rng;
    use crate::numeric::Design;
    use crate::numeric::Matrix;

    /// The loss and its gradient in `u`, straight from the definition.
    fn plain(data: &Data, x: &Matrix, tau: f64, preconditioner: &Affine, u: &[f64]) -> (f64, Vec<f64>) {
        let (mut loss, mut pull) = (0.0, Vec::new());
        for (i, fitted) in x.times(&preconditioner.point(u)).into_iter().enumerate() {
            let seen = data.limits.map_or(fitted, |(left, right)| fitted.clamp(left[i], right[i]));
            let residual = data.lower[i] - seen;
            loss += data.weights[i] * check_loss(residual, tau);
            let score = if residual < 0.0 { 1.0 - tau } else { -tau };
            pull.push(if seen == fitted { data.weights[i] * score } else { 0.0 });
        }
        (loss, preconditioner.factor.transpose_times(&x.transpose_times(&pull)))
    }

    #[test]
    fn screened_loss_and_gradient_equal_the_plain_ones_on_every_path() -> Result<()> {
        let control = &Control::default();
        for case in 0..300 {
            let rng = &mut Rng::stream(&[case]);
            let (n, p, tau) =
                (1 + rng.index(700), 1 + rng.index(if case < 280 { 20 } else { 110 }), rng.uniform());
            let entry = |rng: &mut Rng| match case % 3 {
                0 => rng.normal(),
                1 => rng.normal() / rng.normal(),
                _ => rng.index(2) as f64,
            };
            let x = Matrix::new(n, p, (0..n * p).map(|_| entry(rng)).collect());
            let (left, right) = (vec![-0.5; n], vec![if case % 8 == 0 { 1.0 } else { f64::INFINITY }; n]);
            let limits = (case % 4 == 0).then_some((&left[..], &right[..]));
            let y: Vec<f64> =
                (0..n).map(|i| limits.map_or(entry(rng), |_| entry(rng).clamp(left[i], right[i]))).collect();
            let weights: Vec<f64> = (0..n).map(|_| rng.index(4) as f64 * rng.uniform()).collect();
            let data = Data {
                design: Design::new(&x.values, n, p),
                lower: &y,
                upper: &y,
                weights: &weights,
                limits,
                counts: false,
            };
            let scale = 10f64.powf(-5.0 * rng.uniform());
            let factor = Matrix::from_upper(p, &rng.normals(p * (p + 1) / 2, scale));
            // A centre of zero leaves tied rows with residuals of exactly zero.
            let preconditioner = Affine { centre: rng.normals(p, (case % 2) as f64), factor };
            for arch in [Arch::Scalar, Arch::new()] {
                let mut screen = Screen::new(data, tau, preconditioner.clone(), control)?;
                screen.arch = arch;
                let reader = &mut screen.reader();
                for distance in [0.01, 1.0, 5.0, 40.0, 1e3, 1e6, 2.0] {
                    let (u, mut gradient) = (rng.normals(p, distance), vec![0.0; p]);
                    let (loss, expected) = plain(&data, &x, tau, &preconditioner, &u);
                    let change = screen.change::<true>(&u, &mut gradient, reader, control)?;
                    assert_eq!(change, screen.change::<false>(&u, &mut [], reader, control)?);
                    let size = x.values.iter().map(|x| x.abs()).sum::<f64>() + 1.0;
                    assert!(
                        (screen.at_centre + change - loss).abs() < 1e-12 * size * (1.0 + scale * distance),
                        "case {case}"
                    );
                    assert!(
                        gradient.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12 * size * scale),
                        "case {case}"
                    );
                }
            }
        }
        Ok(())
    }
}
