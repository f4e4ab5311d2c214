//! What the responses say about their fitted values. No likelihood holds a prior.

mod censored;
mod count;
mod intervals;
mod joint;
mod laplace;
mod laplace_rows;
mod mass;
mod ordinal;
mod rows;
mod screen;
mod smoothed;

pub use censored::{Censored, Workspace};
pub use intervals::{Intervals, Placed};
pub use joint::{Across, Joint, JointValues, Knots, Shaping, floor};
pub use laplace::{Laplace, check_loss, loss_change};
pub use laplace_rows::LaplaceRows;
pub use ordinal::Ordinal;
pub use rows::{Likelihood, RowScores, Scorer};
pub use screen::{Reader, Screen};
pub use smoothed::{smoothed_powell, smoothed_term};
