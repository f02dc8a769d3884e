//! The sharp bound η: the initial error plus the integral of the residual, less what damping
//! absorbs or lets decay.

mod decay;
mod split;
mod tally;

pub(crate) use split::{Split, strong_damping_rate};
pub(crate) use tally::SharpTally;
