//! Series in, SVG out. The same figure always gives the same bytes.

mod axis;
mod canvas;
mod curve;
pub mod field;
mod figure;
mod frame;
mod gather;
pub(crate) mod markup;
mod picture;
mod survey;

pub use axis::{Axis, Scale};
pub use canvas::Colour;
pub use curve::{Line, Series};
pub use figure::{Figure, Panel};
pub use gather::{clipped_gather, gather};
pub use picture::Picture;
pub use survey::{ModelView, gather_to_svg};
