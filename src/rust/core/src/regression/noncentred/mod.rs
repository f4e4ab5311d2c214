//! The non-centred reparameterisation: coordinates in which penalised coefficients follow the scales of their prior, so
//! that no funnel is left.

#[cfg(test)]
mod checks;
mod dense;
mod density;
mod mixture;
mod reference;
mod shrunk;
mod state;
mod surrogate;
mod transport;

pub use density::NonCentred;
pub use mixture::{Mixed, MixtureTransport};
pub use reference::Reference;
pub use surrogate::Surrogate;
