//! The cosine methods, in Newmark's form.

mod damping;
mod explicit;
pub(crate) mod hook;
pub(crate) mod lanes;
pub(crate) mod level;
pub(crate) mod lookahead;
pub(crate) mod newmark;
mod solving;
pub(crate) mod window;
