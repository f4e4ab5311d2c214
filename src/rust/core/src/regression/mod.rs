//! Quantile regression. A [`target`] is [`terms`], a [`likelihood`] and a [`prior`], and an [`engine`] samples it.
//!
//! Each folder imports only those before it:
//!
//! 1. [`terms`]: coefficients in, fitted values out, and back.
//! 2. [`likelihood`]: what the responses say of their fitted values. None holds a prior.
//! 3. [`prior`]: densities of the parameters. None sees the rows.
//! 4. [`target`]: those three together.
//! 5. [`setup`]: a pilot fit, a mode and a preconditioner. They decide speed, never the answer.
//! 6. [`noncentred`]: coordinates in which penalised coefficients follow their prior's scales.
//! 7. [`inference`]: each row's influence, and the `sigma` column.
//! 8. [`engine`]: the samplers.

pub mod engine;
pub mod inference;
pub mod likelihood;
pub mod noncentred;
pub mod prior;
pub mod setup;
pub mod target;
pub mod terms;
