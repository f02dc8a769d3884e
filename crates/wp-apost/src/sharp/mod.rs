//! The sharp bound η: the initial error plus the integral of the residual, less what has decayed.

mod decay;
mod tally;

pub(crate) use tally::SharpTally;
