//! A user's log density that was compiled.

use crate::kernel::{Density, Gradient};
use crate::program::{Code, Machine};
use crate::{Control, Error, Result};
use std::sync::{Mutex, PoisonError};

/// How often a density was NaN, and the states at which it was so for the 1st, 4th, 16th time and so on.
pub type Undefined = Mutex<(f64, Vec<f64>)>;

#[derive(Clone)]
pub struct Compiled<'a> {
    machine: Machine<'a>,
    undefined: &'a Undefined,
}

impl<'a> Compiled<'a> {
    pub fn new(code: &'a Code, undefined: &'a Undefined) -> Self {
        Self { machine: Machine::new(code), undefined }
    }

    #[cold]
    fn judge(&self, value: f64, x: &[f64]) -> Result<f64> {
        if !value.is_nan() {
            return Err(Error::invalid(format!(
                "`target` returned Inf at {:?}. It must return one number, the log density, which may be -Inf but not Inf.",
                &x[..x.len().min(10)]
            )));
        }
        let mut found = self.undefined.lock().unwrap_or_else(PoisonError::into_inner);
        found.0 += 1.0;
        if found.0 >= 4f64.powi((found.1.len() / x.len()) as i32) {
            found.1.extend(x);
        }
        Ok(value)
    }
}

impl Density for Compiled<'_> {
    fn dim(&self) -> usize {
        self.machine.dim()
    }

    #[inline]
    fn log_density(&mut self, x: &[f64], _: &Control) -> Result<f64> {
        let value = self.machine.value(x);
        if value < f64::INFINITY { Ok(value) } else { self.judge(value, x) }
    }
}

impl Gradient for Compiled<'_> {
    #[inline]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let value = self.log_density(x, control)?;
        self.machine.gradient(gradient);
        Ok(value)
    }
}
