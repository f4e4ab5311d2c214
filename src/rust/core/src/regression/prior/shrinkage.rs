//! What every engine asks of a prior that selects or shrinks. It is normal given a ridge and the included groups.

use super::ridge::Ridge;
use crate::Rng;

pub trait Shrinkage: Send + Sync {
    /// The columns on which it acts, in order.
    fn columns(&self) -> Vec<usize>;

    /// Draws the precision that the prior adds to each coefficient.
    fn draw_ridge(&self, beta: &[f64], ridge: &mut Ridge, rng: &mut Rng);

    /// Whether those precisions are random.
    fn has_scales(&self) -> bool {
        true
    }

    /// A state that suits these coefficients. Its precisions are yet to be drawn.
    fn start(&self, beta: &[f64]) -> Ridge {
        Ridge { precisions: vec![0.0; beta.len()], global: 0.0, locals: Vec::new() }
    }

    /// Columns that enter or leave together, with their prior log odds of inclusion.
    fn groups(&self) -> &[(Vec<usize>, f64)] {
        &[]
    }

    /// The ridge with the shared scale, and each coefficient's with it, multiplied by `exp(shift)`, and the change
    /// in the log prior. `None` if there is no such scale.
    fn stretched(&self, _ridge: &Ridge, _shift: f64) -> Option<(Ridge, f64)> {
        None
    }

    /// A prior with a spike at zero mixes better if each scale can also move without its coefficient.
    fn local_scales(&self) -> Option<&dyn LocalScales> {
        None
    }
}

/// A prior in which each coefficient has a log scale among the ridge's `locals`.
pub trait LocalScales: Shrinkage {
    /// Metropolis steps of these `sizes` for one `theta`, with its coefficient integrated out of a normal likelihood
    /// of this information and shift. Returns the coefficient's new prior precision.
    fn move_scale(
        &self,
        theta: &mut f64,
        global: f64,
        likelihood: (f64, f64),
        sizes: &[f64],
        rng: &mut Rng,
    ) -> f64;

    /// Moves the shared scale given the `locals`, which changes no precision.
    fn move_shared(&self, ridge: &mut Ridge, rng: &mut Rng);
}

/// For an engine that takes a shrinkage prior, where there is none.
pub struct NoShrinkage;

impl Shrinkage for NoShrinkage {
    fn columns(&self) -> Vec<usize> {
        Vec::new()
    }

    fn draw_ridge(&self, _beta: &[f64], _ridge: &mut Ridge, _rng: &mut Rng) {}

    fn has_scales(&self) -> bool {
        false
    }
}
