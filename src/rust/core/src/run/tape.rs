//! A chain's state as plain numbers. One `persist` method both saves and restores, so the two
//! cannot drift apart.

use crate::{Error, Result};

#[derive(Default)]
pub struct Tape {
    values: Vec<f64>,
    /// The next value to read, or `None` when writing.
    cursor: Option<usize>,
}

impl Tape {
    pub fn reader(values: &[f64]) -> Self {
        Self { values: values.to_vec(), cursor: Some(0) }
    }

    pub fn is_reading(&self) -> bool {
        self.cursor.is_some()
    }

    pub fn slice(&mut self, values: &mut [f64]) {
        match &mut self.cursor {
            None => self.values.extend_from_slice(values),
            Some(at) => {
                if let Some(saved) = self.values.get(*at..*at + values.len()) {
                    values.copy_from_slice(saved);
                }
                *at += values.len();
            }
        }
    }

    /// Values of any number, which may be missing from the end of a state. They are then empty.
    pub fn optional(&mut self, values: &mut Vec<f64>) {
        let left = self.cursor.map_or(values.len(), |at| self.values.len().saturating_sub(at));
        let mut count = values.len();
        if left > 0 {
            self.count(&mut count);
        }
        values.resize(count.min(left), 0.0);
        self.slice(values);
    }

    pub fn number(&mut self, value: &mut f64) {
        self.slice(std::slice::from_mut(value));
    }

    pub fn count(&mut self, value: &mut usize) {
        let mut number = *value as f64;
        self.number(&mut number);
        *value = number as usize;
    }

    pub fn flag(&mut self, value: &mut bool) {
        let mut count = usize::from(*value);
        self.count(&mut count);
        *value = count != 0;
    }

    /// The values written; an error if a reader did not use exactly what was saved.
    pub fn finish(self) -> Result<Vec<f64>> {
        match self.cursor {
            Some(at) if at != self.values.len() => {
                Err(Error::invalid("The saved sampler state does not belong to this model: fit it again."))
            }
            _ => Ok(self.values),
        }
    }
}
