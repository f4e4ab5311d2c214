//! Why a computation stopped early.

/// A failure that ends the run. A state outside the support is not one: its log density is `-inf`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The caller asked to stop, or a callback of theirs failed. The caller knows why.
    #[error("The run was cancelled.")]
    Cancelled,
    /// The input cannot be sampled. The text is meant for the user.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }
}

pub type Result<T> = std::result::Result<T, Error>;
