//! The check loss, evaluated exactly from a small part of the rows.
//!
//! With `β = c + L u`, a row's loss is linear in `u` until its residual changes sign, and that
//! needs `‖u‖ ≥ |r| / ‖z‖`, where `r` is its residual at `c` and `z = L'x`. So the loss is one
//! linear function plus a hinge for each row whose key `|r| / ‖z‖` is below `‖u‖`. Rows are kept in
//! shells of growing key, each built the first time a point reaches it. Any frame gives the exact
//! loss; a good one makes it cheap.

use super::shell::{Aligned, BLOCK, Hinge, HingeSum, Shell};
use crate::numeric::Frame;
use crate::numeric::vector::{dot, norm_squared};
use crate::regression::Data;
use crate::{Control, Result};
use pulp::Arch;
use std::sync::OnceLock;

const SHELLS: usize = 6;
const GROWTH: f64 = 6.0;

pub struct Screen<'a> {
    data: Data<'a>,
    tau: f64,
    pub frame: Frame,
    /// The loss at the centre.
    pub at_centre: f64,
    slope: Vec<f64>,
    /// The largest key of each shell.
    radii: [f64; SHELLS],
    shells: [OnceLock<Result<Shell>>; SHELLS],
    arch: Arch,
}

/// One chain's workspace, and its count of the numbers read.
pub struct Reader {
    lanes: Aligned,
    pub read: f64,
}

impl<'a> Screen<'a> {
    pub fn new(data: Data<'a>, tau: f64, frame: Frame, control: &Control) -> Result<Self> {
        let dim = frame.dim();
        let mut radii: [f64; SHELLS] =
            std::array::from_fn(|k| (2.0 * (dim as f64).sqrt() + 10.0) * GROWTH.powi(k as i32));
        radii[SHELLS - 1] = f64::INFINITY;
        let mut screen = Self {
            data,
            tau,
            frame,
            at_centre: 0.0,
            slope: Vec::new(),
            radii,
            shells: Default::default(),
            arch: Arch::new(),
        };
        let first;
        (first, screen.at_centre, screen.slope) = screen.scan(0, control)?;
        screen.shells[0] = OnceLock::from(Ok(first));
        Ok(screen)
    }

    /// One pass over the data: shell `k`, and the loss and its slope at the centre.
    fn scan(&self, k: usize, control: &Control) -> Result<(Shell, f64, Vec<f64>)> {
        let dim = self.frame.dim();
        let inner = if k == 0 { -1.0 } else { self.radii[k - 1] };
        let (mut hinges, mut directions) = (Vec::new(), Vec::new());
        let (mut loss, mut slope, mut pull) = (0.0, vec![0.0; dim], Vec::new());
        self.data.design.whiten(&self.frame, control, |chunk| {
            pull.clear();
            pull.resize(chunk.fitted.len(), 0.0);
            for (i, pull) in pull.iter_mut().enumerate() {
                self.data.kinks(chunk.start + i, self.tau, |knot, weight, tau| {
                    let residual = knot - chunk.fitted[i];
                    let score = weight * (tau - f64::from(u8::from(residual < 0.0)));
                    loss += score * residual;
                    *pull -= score;
                    let key = residual.abs() / chunk.norms[i];
                    if key <= self.radii[k] && key > inner && key.is_finite() {
                        let sign = if residual < 0.0 { -1.0 } else { 1.0 };
                        hinges.push(Hinge { key, gap: residual.abs(), weight, offset: directions.len() });
                        directions.extend((0..dim).map(|j| sign * chunk.z[(i, j)]));
                    }
                });
            }
            for (j, slope) in slope.iter_mut().enumerate() {
                *slope += dot(&pull, chunk.z.column(j));
            }
        })?;
        Ok((Shell::new(dim, hinges, &directions), loss, slope))
    }

    pub fn reader(&self) -> Reader {
        Reader { lanes: Aligned::zeros(self.frame.dim() * BLOCK / 4), read: 0.0 }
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
        for (k, shell) in self.shells.iter().enumerate() {
            let shell = shell.get_or_init(|| Ok(self.scan(k, control)?.0));
            let blocks = shell.as_ref().map_err(Clone::clone)?.prefix(radius);
            reader.read += blocks.len() as f64 * if GRADIENT { 1.7 } else { 1.0 };
            change += self.arch.dispatch(HingeSum::<GRADIENT> {
                blocks,
                u,
                gradient,
                lanes: reader.lanes.get_mut(),
            });
            if radius <= self.radii[k] {
                break;
            }
        }
        Ok(change)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;
    use crate::numeric::Design;
    use crate::numeric::Matrix;
    use crate::regression::likelihood::laplace::check_loss;

    /// The loss and its gradient in `u`, straight from the definition.
    fn plain(data: &Data, x: &Matrix, tau: f64, frame: &Frame, u: &[f64]) -> (f64, Vec<f64>) {
        let (mut loss, mut pull) = (0.0, Vec::new());
        for (i, fitted) in x.times(&frame.point(u)).into_iter().enumerate() {
            let seen = data.limits.map_or(fitted, |(left, right)| fitted.clamp(left[i], right[i]));
            let residual = data.lower[i] - seen;
            loss += data.weights[i] * check_loss(residual, tau);
            let score = if residual < 0.0 { 1.0 - tau } else { -tau };
            pull.push(if seen == fitted { data.weights[i] * score } else { 0.0 });
        }
        (loss, frame.factor.transpose_times(&x.transpose_times(&pull)))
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
            };
            let scale = 10f64.powf(-5.0 * rng.uniform());
            let factor = Matrix::from_upper(p, &rng.normals(p * (p + 1) / 2, scale));
            // A centre of zero leaves tied rows with residuals of exactly zero.
            let frame = Frame { centre: rng.normals(p, (case % 2) as f64), factor };
            for arch in [Arch::Scalar, Arch::new()] {
                let mut screen = Screen::new(data, tau, frame.clone(), control)?;
                screen.arch = arch;
                let reader = &mut screen.reader();
                for distance in [0.01, 1.0, 5.0, 40.0, 1e3, 1e6, 2.0] {
                    let (u, mut gradient) = (rng.normals(p, distance), vec![0.0; p]);
                    let (loss, expected) = plain(&data, &x, tau, &frame, &u);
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
