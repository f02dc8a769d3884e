//! Values on a grid of pixels, in colours.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use super::axis::Axis;
use super::canvas::{self, Canvas};
use super::frame::{self, ABOVE, BELOW, Frame};

/// Colours from the most negative value to the most positive.
const STOPS: [[u8; 3]; 7] = [
    [16, 48, 110],
    [48, 112, 184],
    [146, 190, 224],
    [252, 252, 252],
    [240, 168, 136],
    [204, 72, 56],
    [116, 8, 32],
];
/// Colours from the least value to the greatest, on which black and red marks stand out.
const RISING_STOPS: [[u8; 3]; 7] = [
    [255, 250, 214],
    [226, 240, 178],
    [176, 220, 178],
    [120, 198, 190],
    [76, 166, 196],
    [62, 124, 186],
    [84, 84, 164],
];
/// Shades on each side of zero. After them in the palette come the two colours below.
const SHADES: u8 = 63;
const OUTSIDE: (u8, [u8; 3]) = (2 * SHADES + 1, [205, 205, 205]);
const NOT_FINITE: (u8, [u8; 3]) = (2 * SHADES + 2, [0, 0, 0]);

/// The largest frame, in pixels.
const FRAME: [f64; 2] = [420.0, 340.0];
const BAR_GAP: f64 = 18.0;
const BAR_WIDTH: f64 = 12.0;

/// A PNG image with what its axes and colours mean. It can be kept in a checkpoint.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Picture {
    png_base64: String,
    /// Width and height in pixels.
    pub size: [usize; 2],
    /// The left and right ends of the horizontal axis, and the bottom and top of the vertical one.
    pub extent: [[f64; 2]; 2],
    pub axis_labels: [String; 2],
    /// The least and the greatest finite value shown.
    pub range: [f64; 2],
    /// Colours are saturated from this size on.
    pub limit: f64,
    /// Whether colours span the `range` instead.
    #[serde(skip)]
    is_rising: bool,
}

/// What a figure adds to a picture.
pub(super) struct Extras<'a> {
    /// The largest frame, in pixels.
    pub frame: [f64; 2],
    pub room_below: f64,
    pub draw: &'a dyn Fn(&Canvas<'_>, &Frame),
}

impl Picture {
    /// Colours values given row by row from the top; `None` is outside the domain.
    pub(super) fn new(
        values: &[Option<f64>],
        size: [usize; 2],
        extent: [[f64; 2]; 2],
        axis_labels: [String; 2],
        limit: Option<f64>,
    ) -> Self {
        let limit = limit.filter(|limit| limit.is_normal()).map(f64::abs);
        let limit = limit.unwrap_or_else(|| telling_limit(finite(values).map(f64::abs).collect()));
        let (png_base64, range) = (String::new(), range(values));
        Self { png_base64, size, extent, axis_labels, range, limit, is_rising: false }
            .painted(values)
    }

    /// The same with colours from the least value to the greatest.
    pub(super) fn rising(
        values: &[Option<f64>],
        size: [usize; 2],
        extent: [[f64; 2]; 2],
        axis_labels: [String; 2],
    ) -> Self {
        let (png_base64, range) = (String::new(), range(values));
        let limit = range[0].abs().max(range[1].abs());
        Self { png_base64, size, extent, axis_labels, range, limit, is_rising: true }
            .painted(values)
    }

    /// The values at the ends of the colour bar, and its colours.
    fn scale(&self) -> ([f64; 2], &'static [[u8; 3]; 7]) {
        let [low, high] = self.range;
        match self.is_rising {
            false => ([-self.limit, self.limit], &STOPS),
            true if high - low > 1e-6 * self.limit => (self.range, &RISING_STOPS),
            true => ([low - 0.1 * self.limit, high + 0.1 * self.limit], &RISING_STOPS),
        }
    }

    fn painted(self, values: &[Option<f64>]) -> Self {
        let ([low, high], stops) = self.scale();
        let (middle, reach) = (low.midpoint(high), high.midpoint(-low));
        let shade = |value: &Option<f64>| match *value {
            None => OUTSIDE.0,
            Some(value) if !value.is_finite() => NOT_FINITE.0,
            Some(value) => {
                ((((value - middle) / reach).clamp(-1.0, 1.0) + 1.0) * f64::from(SHADES)).round()
                    as u8
            }
        };
        Self {
            png_base64: encode(&Vec::from_iter(values.iter().map(shade)), self.size, stops),
            ..self
        }
    }

    pub fn png(&self) -> Vec<u8> {
        STANDARD.decode(&self.png_base64).unwrap_or_default()
    }

    /// The image with its axes and a colour bar, which is labelled `quantity`.
    pub fn to_svg(&self, title: &str, quantity: &str) -> String {
        self.to_svg_with(
            title,
            quantity,
            &Extras { frame: FRAME, room_below: 0.0, draw: &|_, _| {} },
        )
    }

    pub(super) fn to_svg_with(&self, title: &str, quantity: &str, extras: &Extras<'_>) -> String {
        let (ends, stops) = self.scale();
        let pixels = self.size.map(|count| count.max(1) as f64);
        let zoom = (extras.frame[0] / pixels[0]).min(extras.frame[1] / pixels[1]);
        let [width, height] = pixels.map(|count| (count * zoom).round());
        let ruler =
            |[low, high]: [f64; 2]| Axis::default().range(low, high).fit([].into_iter(), 0.0);
        let [bottom, top] = self.extent[1];
        let mut y_ticks = ruler([bottom.min(top), bottom.max(top)]).vertical_ticks(height);
        if top < bottom {
            y_ticks.iter_mut().for_each(|(share, _)| *share = 1.0 - *share);
        }
        // However short the bar, it needs a tick beside zero.
        let bar_ticks = ruler(ends).vertical_ticks(height.max(150.0));
        let (left, right) = (frame::room_beside(&y_ticks), frame::room_beside(&bar_ticks));

        let plot = Frame { left, top: ABOVE, width, height };
        let bar = Frame { left: left + width + BAR_GAP, width: BAR_WIDTH, ..plot };
        let shades: Vec<u8> = (0..=2 * SHADES).rev().collect();
        // Encoded anew, as a checkpoint's text must not reach the markup.
        let images = canvas::image(&STANDARD.encode(self.png()), plot.corners())
            + &canvas::image(&encode(&shades, [1, shades.len()], stops), bar.corners());
        let size = [bar.left + BAR_WIDTH + right, ABOVE + height + BELOW + extras.room_below];
        canvas::render(size, &images, |canvas| {
            Frame { left: 25.0, width: size[0] - 50.0, ..plot }.title(canvas, title);
            plot.bottom_axis(canvas, &ruler(self.extent[0]), &self.axis_labels[0], right, false);
            plot.side_axis(canvas, &y_ticks, &self.axis_labels[1], 0.0, left);
            bar.side_axis(canvas, &bar_ticks, quantity, 1.0, right);
            plot.outline(canvas);
            bar.outline(canvas);
            (extras.draw)(canvas, &plot);
        })
    }
}

fn finite(values: &[Option<f64>]) -> impl Iterator<Item = f64> {
    values.iter().flatten().copied().filter(|value| value.is_finite())
}

fn range(values: &[Option<f64>]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| finite(values).reduce(pick).unwrap_or(0.0))
}

/// The size that all but a few values stay below, so that a source's spike does not pale the waves.
fn telling_limit(mut sizes: Vec<f64>) -> f64 {
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    if largest < 1e-290 {
        return 1.0;
    }
    let rank = (sizes.len() - 1) - sizes.len() / 500;
    sizes.select_nth_unstable_by(rank, f64::total_cmp).1.max(0.1 * largest)
}

/// An indexed PNG image, in base 64.
fn encode(shades: &[u8], [width, height]: [usize; 2], stops: &[[u8; 3]]) -> String {
    let colours = (0..=2 * SHADES).flat_map(|shade| {
        let place = f64::from(shade) / f64::from(2 * SHADES) * (stops.len() - 1) as f64;
        let stop = (place as usize).min(stops.len() - 2);
        [0, 1, 2].map(|channel| {
            let [from, to] = [stop, stop + 1].map(|stop| f64::from(stops[stop][channel]));
            (from + (place - stop as f64) * (to - from)).round() as u8
        })
    });
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(colours.chain(OUTSIDE.1).chain(NOT_FINITE.1).collect::<Vec<_>>());
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(shades).and_then(|()| writer.finish()))
        .expect("a full grid of pixels can be encoded in memory");
    STANDARD.encode(bytes)
}
