//! A copy of some rows of the data in the coordinates of a frame.

use super::{Data, Design};
use crate::numeric::{Frame, Matrix};
use crate::{Control, Result};

/// Rows whose fitted values are `z u`. Their bounds are measured from the frame's centre.
#[derive(Clone, Default)]
pub struct Rows {
    pub z: Matrix,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Rows {
    /// The rows with the given indices.
    pub fn select(data: &Data, indices: &[usize], frame: &Frame, control: &Control) -> Result<Self> {
        let (n, p) = (indices.len(), frame.dim());
        let pick = |values: &[f64]| -> Vec<f64> { indices.iter().map(|&i| values[i]).collect() };
        let x: Vec<f64> = (0..p).flat_map(|j| pick(data.design.column(j))).collect();
        let mut rows = Self {
            z: Matrix::zeros(n, p),
            lower: pick(data.lower),
            upper: pick(data.upper),
            weights: pick(data.weights),
        };
        Design::new(&x, n, p).whiten(frame, control, |chunk| {
            for j in 0..p {
                rows.z.column_mut(j)[chunk.start..][..chunk.fitted.len()].copy_from_slice(chunk.z.column(j));
            }
            for (i, fitted) in (chunk.start..).zip(&chunk.fitted) {
                rows.lower[i] -= fitted;
                rows.upper[i] -= fitted;
            }
        })?;
        Ok(rows)
    }

    /// The rows of positive weight for which `keep` holds.
    pub fn filter(
        data: &Data,
        frame: &Frame,
        control: &Control,
        keep: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let indices: Vec<usize> =
            (0..data.design.rows).filter(|&i| keep(i) && data.weights[i] > 0.0).collect();
        Self::select(data, &indices, frame, control)
    }

    pub fn censored(data: &Data, frame: &Frame, control: &Control) -> Result<Self> {
        if data.has_censored_rows() {
            Self::filter(data, frame, control, |i| !data.is_observed(i))
        } else {
            Ok(Self::default())
        }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn is_empty(&self) -> bool {
        self.weights.is_empty()
    }

    pub fn design(&self) -> Design<'_> {
        Design::new(&self.z.values, self.len(), self.z.columns())
    }
}
