//! The engines by the names that R's plan gives them. Each draws from its target's posterior exactly.

use super::gibbs::GibbsEngine;
use super::gradient::GradientEngine;
use super::groups::{GroupsEngine, Keeping};
use super::screened::ScreenedEngine;
use super::shrunk::ShrunkEngine;
use crate::regression::target::{QuantileTarget, RowTarget};
use crate::run::Model;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Engine {
    /// Hamiltonian or independence moves on the screened loss.
    Screened,
    /// A random walk on the same.
    Metropolis,
    /// Selection and shrinkage on the same, for many rows.
    Shrunk,
    /// Kozumi and Kobayashi's sampler.
    Gibbs,
    /// That sampler over-relaxed, with moves from which its latent variables are integrated out.
    Relaxed,
    /// Slice moves for a factor of many levels.
    Levels,
    /// The kernels for a quantile that is not linear.
    Curve,
    /// The no-U-turn sampler in non-centred coordinates.
    Gradient,
    /// The same with group effects, and their own moves.
    Groups,
}

pub type Sampler<'a> = Box<dyn Model + Sync + 'a>;

impl Engine {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "screened" => Self::Screened,
            "metropolis" => Self::Metropolis,
            "shrunk" => Self::Shrunk,
            "gibbs" => Self::Gibbs,
            "relaxed" => Self::Relaxed,
            "levels" => Self::Levels,
            "curve" => Self::Curve,
            "gradient" => Self::Gradient,
            "groups" => Self::Groups,
            _ => return None,
        })
    }

    /// An engine that would leave out a part of the prior refuses it.
    pub fn for_quantile<'a>(self, target: &'a QuantileTarget<'a>) -> Result<Sampler<'a>> {
        Ok(match (self, &target.prior.shrinkage, target.prior.smooths.blocks.is_empty()) {
            (Self::Screened | Self::Metropolis, None, true) => {
                Box::new(ScreenedEngine::new(target, self == Self::Metropolis))
            }
            (Self::Shrunk, Some((prior, standard)), true) => {
                Box::new(ShrunkEngine::new(target, prior.as_ref(), standard))
            }
            (Self::Gibbs | Self::Relaxed, _, true) => {
                Box::new(GibbsEngine::new(target, self == Self::Relaxed))
            }
            (Self::Gradient, ..) => Box::new(GradientEngine::new(target)),
            _ => return Err(unsuited()),
        })
    }

    /// `keeping` is for a target with groups.
    pub fn for_rows<'a>(self, target: &'a RowTarget<'a>, keeping: Keeping) -> Result<Sampler<'a>> {
        Ok(match (self, target.groups.is_empty()) {
            (Self::Gradient, true) => Box::new(GradientEngine::new(target)),
            (Self::Groups, false) => Box::new(GroupsEngine { target, keeping }),
            _ => return Err(unsuited()),
        })
    }
}

fn unsuited() -> Error {
    Error::invalid("The model's `engine` does not suit it: fit it again.")
}
