//! A density in the coordinates of a preconditioner, which burn-in adaptation may refine.

use crate::kernel::{Density, Gradient};
use crate::numeric::Affine;
use crate::{Control, Result, Tape};

pub struct Whitened<D> {
    pub inner: D,
    map: Affine,
    /// False while the preconditioner is the identity, which costs nothing to apply.
    learned: bool,
    x: Vec<f64>,
}

impl<D: Gradient> Whitened<D> {
    pub fn new(inner: D) -> Self {
        let dim = inner.dim();
        Self { inner, map: Affine::identity(dim), learned: false, x: vec![0.0; dim] }
    }

    pub fn within(inner: D, map: Affine) -> Self {
        Self { x: vec![0.0; map.dim()], inner, map, learned: true }
    }

    /// Writes the inner density's coordinates of `v`.
    #[inline]
    pub fn place(&self, v: &[f64], x: &mut [f64]) {
        if self.learned { self.map.place(v, x) } else { x.copy_from_slice(v) }
    }

    /// The `v` of the inner density's `x`.
    pub fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        self.map.coordinates(x)
    }

    pub fn replace(&mut self, map: Affine) {
        (self.map, self.learned) = (map, true);
    }

    /// Changes to the coordinates of `map`, which is expressed in the present ones.
    pub fn refine(&mut self, map: &Affine, control: &Control) -> Result<()> {
        self.map = self.map.compose(map, control)?;
        self.learned = true;
        Ok(())
    }

    #[inline]
    fn through<T>(
        &mut self,
        v: &[f64],
        gradient: &mut [f64],
        inner: impl FnOnce(&mut D, &[f64], &mut [f64]) -> Result<T>,
    ) -> Result<T> {
        if !self.learned {
            return inner(&mut self.inner, v, gradient);
        }
        self.map.place(v, &mut self.x);
        let value = inner(&mut self.inner, &self.x, gradient)?;
        self.map.pull_back(gradient);
        Ok(value)
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        tape.flag(&mut self.learned);
        if self.learned {
            self.map.persist(tape);
        }
    }
}

impl<D: Gradient> Density for Whitened<D> {
    fn dim(&self) -> usize {
        self.x.len()
    }

    #[inline]
    fn log_density(&mut self, v: &[f64], control: &Control) -> Result<f64> {
        if !self.learned {
            return self.inner.log_density(v, control);
        }
        self.map.place(v, &mut self.x);
        self.inner.log_density(&self.x, control)
    }
}

impl<D: Gradient> Gradient for Whitened<D> {
    fn gradient(&mut self, v: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        self.through(v, gradient, |inner, x, gradient| inner.gradient(x, gradient, control))
    }

    fn has_guide(&self) -> bool {
        self.inner.has_guide()
    }

    fn guide(&mut self, v: &[f64], step: f64, gradient: &mut [f64], control: &Control) -> Result<()> {
        self.through(v, gradient, |inner, x, gradient| inner.guide(x, step, gradient, control))
    }

    fn is_surrogate(&self) -> bool {
        self.inner.is_surrogate()
    }

    fn correction(&mut self, v: &[f64], control: &Control) -> Result<f64> {
        self.map.place(v, &mut self.x);
        self.inner.correction(&self.x, control)
    }

    fn work(&self) -> f64 {
        self.inner.work()
    }
}
