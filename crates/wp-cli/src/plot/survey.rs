//! A survey's figures: the model with its sources and receivers, and a gather over its errors.

use std::collections::{BTreeMap, HashSet};

use super::canvas::{Canvas, Colour};
use super::frame::{BELOW, Frame};
use super::picture::Extras;
use super::{Axis, Picture};

const MODEL_FRAME: [f64; 2] = [740.0, 400.0];
const GATHER_FRAME: [f64; 2] = [740.0, 530.0];
const STRIP_HEIGHT: f64 = 110.0;
/// A square of this many pixels has at most one mark of a kind, so a figure's size has a limit.
const MARK_PITCH: f64 = 8.0;
/// Up to this many errors are drawn as dots too.
const MOST_DOTS: usize = 150;

/// The wave speed in a plane. Sources and receivers are in the coordinates of its axes.
#[derive(Clone, Debug)]
pub struct ModelView {
    pub speeds: Picture,
    pub sources: Vec<[f64; 2]>,
    pub receivers: Vec<[f64; 2]>,
}

impl ModelView {
    pub fn to_svg(&self, title: &str, quantity: &str) -> String {
        let draw = |canvas: &Canvas<'_>, plot: &Frame| {
            // Above the marks on the surface.
            Frame { top: plot.top - 7.0, ..*plot }.title(canvas, title);
            for [x, y] in self.marks(&self.receivers, plot) {
                canvas.mark(&[[x - 3.5, y - 7.0], [x + 3.5, y - 7.0], [x, y]], Colour::BLACK);
            }
            for [x, y] in self.marks(&self.sources, plot) {
                let star = |radius: f64| {
                    let tip = |tip: u8| {
                        let (sin, cos) = (f64::from(tip) * std::f64::consts::TAU / 10.0).sin_cos();
                        let reach = if tip.is_multiple_of(2) { radius } else { 0.42 * radius };
                        [x + reach * sin, y - reach * cos]
                    };
                    Vec::from_iter((0..10).map(tip))
                };
                canvas.mark(&star(12.0), Colour(255, 255, 255));
                canvas.mark(&star(9.0), Colour::RED);
            }
        };
        let extras = Extras { frame: MODEL_FRAME, room_below: 0.0, draw: &draw };
        self.speeds.to_svg_with("", quantity, &extras)
    }

    fn marks(&self, points: &[[f64; 2]], plot: &Frame) -> Vec<[f64; 2]> {
        // Very many marks are spread wider.
        let pitch = MARK_PITCH * if points.len() > 2000 { 1.5 } else { 1.0 };
        let (extent, mut taken) = (self.speeds.extent, HashSet::new());
        let share = |at: &[f64; 2]| [0, 1].map(|i| share(at[i], extent[i]));
        let pixels = points.iter().map(|at| plot.pixel(share(at)));
        pixels.filter(|pixel| taken.insert(pixel.map(|it| (it / pitch) as i32))).collect()
    }
}

fn share(value: f64, [low, high]: [f64; 2]) -> f64 {
    ((value - low) / (high - low)).clamp(0.0, 1.0)
}

/// A gather, above a strip with each trace's `[place, error]`, where the error is a share.
pub fn gather_to_svg(gather: &Picture, title: &str, quantity: &str, errors: &[[f64; 2]]) -> String {
    let draw = |canvas: &Canvas<'_>, plot: &Frame| {
        let strip =
            Frame { top: plot.top + plot.height + BELOW + 6.0, height: STRIP_HEIGHT, ..*plot };
        if !errors.is_empty() {
            draw_errors(canvas, &strip, gather.extent[0], errors);
        }
    };
    let room_below = if errors.is_empty() { 0.0 } else { STRIP_HEIGHT + 18.0 };
    gather.to_svg_with(title, quantity, &Extras { frame: GATHER_FRAME, room_below, draw: &draw })
}

fn draw_errors(canvas: &Canvas<'_>, strip: &Frame, ends: [f64; 2], errors: &[[f64; 2]]) {
    // The worst in each column of pixels, in per cent.
    let mut worst = BTreeMap::<i32, f64>::new();
    for &[place, error] in errors {
        let column = worst.entry((share(place, ends) * strip.width).round() as i32).or_default();
        *column = column.max(100.0 * error);
    }
    let [least, most] = [f64::min, f64::max].map(|pick| worst.values().copied().reduce(pick));
    let axis = match least.zip(most) {
        Some((least, most)) if most > 20.0 * least && most > 0.0 => Axis::log("").decades(4.0),
        _ => Axis::linear("").starting_at(0.0),
    };
    let ruler = axis.fit(worst.values().copied(), 0.08);
    let ticks = ruler.vertical_ticks(strip.height);
    strip.horizontal_grid(canvas, &ticks);
    strip.side_axis(canvas, &ticks, "estimated error, %", 0.0, strip.left);
    strip.outline(canvas);
    let pixel = |(&column, &error): (&i32, &f64)| {
        let height = ruler.share(error).unwrap_or(0.0).clamp(0.0, 1.0);
        strip.pixel([f64::from(column) / strip.width, height])
    };
    let points: Vec<_> = worst.iter().map(pixel).collect();
    canvas.line(&points, Colour::BLUE, 1.2);
    points
        .iter()
        .filter(|_| points.len() <= MOST_DOTS)
        .for_each(|&at| canvas.dot(at, Colour::BLUE));
}
