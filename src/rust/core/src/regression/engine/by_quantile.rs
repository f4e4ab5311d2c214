//! One model for each quantile, run as one so that threads can share out all their chains.

use crate::run::{Chain, Context, Job, Model};
use crate::{Error, Result};

/// Quantiles with their models, which must be equally wide.
pub struct ByQuantile<'a>(pub Vec<(f64, Box<dyn Model + Sync + 'a>)>);

impl Model for ByQuantile<'_> {
    fn width(&self) -> usize {
        self.0.first().map_or(0, |(_, model)| model.width())
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let found = self.0.iter().find(|(tau, _)| *tau == job.tau);
        found.ok_or_else(|| Error::invalid("The model lacks this quantile."))?.1.chain(job, context)
    }
}
