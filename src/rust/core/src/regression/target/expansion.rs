//! A cheap stand-in for the likelihood of many rows: a quadratic for most of them, and the roughest few as they are.

use crate::Tape;
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, difference, dot};
use crate::regression::terms::Block;

#[derive(Clone)]
pub struct Expansion {
    /// The rows that are read, by their places among all blocks, and as blocks of their own.
    kept: Vec<usize>,
    pub blocks: Vec<Block>,
    /// Their share of all rows.
    pub share: f64,
    /// The quadratic of the others.
    pub centre: Vec<f64>,
    pub slope: Vec<f64>,
    pub curvature: Matrix,
}

impl Expansion {
    /// One that leaves out all but the `kept` rows, until it is given its quadratic.
    pub fn new(all: &[Block], mut kept: Vec<usize>, centre: Vec<f64>) -> Self {
        kept.sort_unstable();
        let (slope, curvature) = (vec![0.0; centre.len()], Matrix::zeros(centre.len(), centre.len()));
        let share = kept.len() as f64 / all.iter().map(|block| block.indices.len()).sum::<usize>() as f64;
        Self { share, blocks: Block::select(all, &kept), kept, centre, slope, curvature }
    }

    /// The quadratic's value. Its gradient is added, unless that is empty.
    pub fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let away = difference(x, &self.centre);
        let fall = self.curvature.transpose_times(&away);
        add_scaled(gradient, 1.0, &difference(&self.slope, &fall));
        dot(&self.slope, &away) - 0.5 * dot(&fall, &away)
    }

    /// An expansion of `dim` parameters for the rows of `all` is the last thing in a state, if there is one.
    pub fn persist(slot: &mut Option<Self>, all: &[Block], dim: usize, tape: &mut Tape) {
        if tape.is_reading() {
            *slot = None;
        }
        let mut kept: Vec<f64> = slot.iter().flat_map(|own| &own.kept).map(|&i| i as f64).collect();
        tape.optional(&mut kept);
        if kept.is_empty() {
            return;
        }
        let own = slot.get_or_insert_with(|| {
            Self::new(all, kept.iter().map(|&i| i as usize).collect(), vec![0.0; dim])
        });
        for values in [&mut own.centre, &mut own.slope, &mut own.curvature.values] {
            tape.slice(values);
        }
    }
}
