//! A problem in typed Rust. Each type here fills one of the tables of `schema`.

mod accuracy;
mod medium;
mod problem;
mod signal;
mod source;
mod stepping;
mod values;

pub use accuracy::Accuracy;
pub use medium::{Boundary, Coefficient, Material, Raster, Region, Sponge};
pub use problem::Problem;
pub use signal::{Recording, Ricker, Signal};
pub use source::{Receiver, Source};
pub use stepping::{Damping, Steps};
pub use values::{Formula, Label, Matrix, Point, Values};
