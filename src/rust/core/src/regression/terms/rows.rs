//! A copy of some rows of the data in the coordinates of a basis.

use super::data::Data;
use crate::numeric::{Affine, Design, Matrix};
use crate::{Control, Result};

/// Rows whose fitted values are `z u`. Their bounds are measured from the centre of the basis.
#[derive(Clone, Default)]
pub struct Rows {
    pub z: Matrix,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub weights: Vec<f64>,
    /// Powell's limits.
    pub limits: Option<(Vec<f64>, Vec<f64>)>,
    pub counts: bool,
}

impl Rows {
    /// The rows with the given indices.
    pub fn select(data: &Data, indices: &[usize], basis: &Affine, control: &Control) -> Result<Self> {
        let (z, fitted) = data.design.select(indices, basis, control)?;
        let from_centre = |ends: &[f64]| -> Vec<f64> {
            indices.iter().zip(&fitted).map(|(&i, fitted)| ends[i] - fitted).collect()
        };
        let limits = data.limits.map(|(left, right)| (from_centre(left), from_centre(right)));
        let weights = indices.iter().map(|&i| data.weights[i]).collect();
        Ok(Self {
            z,
            lower: from_centre(data.lower),
            upper: from_centre(data.upper),
            weights,
            limits,
            counts: data.counts,
        })
    }

    /// The rows of positive weight for which `keep` holds.
    pub fn filter(
        data: &Data,
        basis: &Affine,
        control: &Control,
        keep: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let indices: Vec<usize> =
            (0..data.design.rows).filter(|&i| keep(i) && data.weights[i] > 0.0).collect();
        Self::select(data, &indices, basis, control)
    }

    pub fn censored(data: &Data, basis: &Affine, control: &Control) -> Result<Self> {
        if data.has_censored_rows() {
            Self::filter(data, basis, control, |i| !data.is_observed(i))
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

    pub fn data(&self) -> Data<'_> {
        let limits = self.limits.as_ref().map(|(left, right)| (&left[..], &right[..]));
        Data {
            design: self.design(),
            lower: &self.lower,
            upper: &self.upper,
            weights: &self.weights,
            limits,
            counts: self.counts,
        }
    }

    pub fn design(&self) -> Design<'_> {
        Design::new(&self.z.values, self.len(), self.z.columns())
    }
}
