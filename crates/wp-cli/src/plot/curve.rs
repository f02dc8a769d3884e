//! One series of a panel: clipped to the frame, thinned to its pixels, and drawn.

use super::axis::Ruler;
use super::canvas::{Canvas, Colour};
use super::frame::Frame;
use crate::output::thin::Thinned;

const LINE_WIDTH: f64 = 1.4;
/// A point this close, in pixels, to the line through its neighbours is dropped.
const UNSEEN: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Line {
    Solid,
    Dashed,
    Dotted,
    None,
}

#[derive(Clone, Debug)]
pub struct Series {
    /// Its entry in the legend, unless empty or used before. A series may be only that.
    pub label: String,
    /// A point that an axis cannot show leaves a gap.
    pub points: Vec<[f64; 2]>,
    pub colour: Colour,
    pub line: Line,
    pub markers: bool,
    /// The half-width of a band around the curve, against increasing x.
    pub error: Vec<[f64; 2]>,
}

impl Series {
    pub fn new(label: impl Into<String>, points: Vec<[f64; 2]>, colour: Colour) -> Self {
        let label = label.into();
        Self { label, points, colour, line: Line::Solid, markers: false, error: Vec::new() }
    }

    pub fn dashed(self) -> Self {
        Self { line: Line::Dashed, ..self }
    }

    pub fn dotted(self) -> Self {
        Self { line: Line::Dotted, ..self }
    }

    pub fn with_markers(self) -> Self {
        Self { markers: true, ..self }
    }

    pub fn with_error(self, error: Vec<[f64; 2]>) -> Self {
        Self { error, ..self }
    }

    /// The band's upper (`sign` 1) or lower (-1) edge. Between its samples, the larger holds.
    pub(super) fn band_edge(&self, sign: f64) -> impl DoubleEndedIterator<Item = [f64; 2]> {
        self.points.iter().filter_map(move |&[x, y]| {
            let after = self.error.partition_point(|sample| sample[0] < x);
            let [at, next] = *self.error.get(after).or(self.error.last())?;
            let before = if at == x { next } else { self.error[after.saturating_sub(1)][1] };
            Some([x, y + sign * next.max(before)])
        })
    }

    pub(super) fn draw(&self, canvas: &Canvas<'_>, frame: &Frame, [x, y]: [&Ruler; 2]) {
        let shares = |point: [f64; 2]| Some([x.share(point[0])?, y.share(point[1])?]);
        let pixels = |shares: &[[f64; 2]]| simplify(shares.iter().map(|&at| frame.pixel(at)));

        let edge = |sign| {
            let inside = self.band_edge(sign).filter(|point| point[1].is_finite());
            let inside = inside.filter_map(|p| shares(p).or(Some([x.share(p[0])?, 0.0])));
            pixels(&inside.map(|at| at.map(|share| share.clamp(0.0, 1.0))).collect::<Vec<_>>())
        };
        let outline: Vec<_> = edge(1.0).into_iter().chain(edge(-1.0).into_iter().rev()).collect();
        if !outline.is_empty() {
            canvas.shade(&outline, self.colour);
        }

        let points: Vec<_> = self.points.iter().map(|&point| shares(point)).collect();
        for stretch in points.split(Option::is_none) {
            let stretch: Vec<_> = stretch.iter().flatten().copied().collect();
            for piece in clip(&stretch) {
                self.stroke(canvas, &pixels(&piece));
            }
            // A lone point would not show as a line.
            if self.markers || (stretch.len() == 1 && self.points.len() < 100) {
                let visible = |at: &&[f64; 2]| at.iter().all(|s| (-1e-9..=1.0 + 1e-9).contains(s));
                stretch
                    .iter()
                    .filter(visible)
                    .for_each(|&at| canvas.dot(frame.pixel(at), self.colour));
            }
        }
    }

    pub(super) fn stroke(&self, canvas: &Canvas<'_>, pixels: &[[f64; 2]]) {
        match self.line {
            Line::Solid => canvas.line(pixels, self.colour, LINE_WIDTH),
            Line::Dashed => canvas.dashes(pixels, self.colour, LINE_WIDTH, [6.0, 4.0]),
            Line::Dotted => canvas.dashes(pixels, self.colour, LINE_WIDTH, [1.6, 2.4]),
            Line::None => {}
        }
    }
}

/// The pieces of a path that lie in the unit square.
fn clip(path: &[[f64; 2]]) -> Vec<Vec<[f64; 2]>> {
    let mut pieces: Vec<Vec<[f64; 2]>> = Vec::new();
    let mut joined = false;
    for pair in path.windows(2) {
        let (from, to) = (pair[0], pair[1]);
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for axis in 0..2 {
            // A path parallel to this axis gives infinities of the right signs.
            let [a, b] =
                [-1e-9, 1.0 + 1e-9].map(|side| (side - from[axis]) / (to[axis] - from[axis]));
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
        if enter <= leave {
            let at = |share: f64| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
            match pieces.last_mut().filter(|_| joined) {
                Some(piece) => piece.push(at(leave)),
                None => pieces.push(vec![at(enter), at(leave)]),
            }
        }
        joined = enter <= leave && leave == 1.0;
    }
    pieces
}

/// Keeps the extremes of each column of pixels, and then only the points where the path bends.
fn simplify(pixels: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let (mut thinned, mut column) = (Thinned::default(), f64::NAN);
    for point in pixels {
        if point[0].floor() != column {
            column = point[0].floor();
            thinned.end_run();
        }
        thinned.add(point);
    }
    let points = thinned.finish();
    let mut kept: Vec<_> = points.first().copied().into_iter().collect();
    let mut anchor = 0;
    for end in 2..points.len() {
        let near = |&point: &[f64; 2]| distance(point, points[anchor], points[end]) <= UNSEEN;
        if end - anchor > 64 || !points[anchor + 1..end].iter().all(near) {
            anchor = end - 1;
            kept.push(points[anchor]);
        }
    }
    kept.extend(points.last());
    kept
}

/// From a point to the segment between two others.
fn distance([x, y]: [f64; 2], from: [f64; 2], to: [f64; 2]) -> f64 {
    let (x, y, dx, dy) = (x - from[0], y - from[1], to[0] - from[0], to[1] - from[1]);
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (x - along * dx).hypot(y - along * dy)
}
