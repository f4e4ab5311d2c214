//! Set-up that the chains of a model share, built by whichever starts first.

use crate::Result;
use crate::run::Job;
use std::sync::{Arc, Mutex, PoisonError};

pub struct Cache<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    /// The set-up for `job`. The last job takes it away, so it is freed with the chain.
    pub fn get(&self, job: &Job, build: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let value = slot.take().map_or_else(|| build().map(Arc::new), Ok)?;
        *slot = (!job.last).then(|| value.clone());
        Ok(value)
    }
}
