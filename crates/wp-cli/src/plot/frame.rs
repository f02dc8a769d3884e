//! The box around a plot, with its ticks and labels.

use super::axis::{Ruler, TICK_FONT, Tick};
use super::canvas::{Align, Canvas, Colour, fitted, text_width};

pub const LABEL_FONT: f64 = 12.0;
pub const TITLE_FONT: f64 = 13.0;
/// Room for a title above the box, and for ticks and a label below it.
pub const ABOVE: f64 = 30.0;
pub const BELOW: f64 = 44.0;

const GRID: Colour = Colour(230, 230, 230);
const TICK_LENGTH: f64 = 4.0;

/// Room for a vertical axis's ticks and label.
pub fn room_beside(ticks: &[Tick]) -> f64 {
    let widths = ticks.iter().map(|(_, label)| text_width(label, TICK_FONT));
    widths.fold(12.0, f64::max).ceil() + 34.0
}

pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The pixel at shares of the axes.
    pub fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.left + x * self.width, self.top + (1.0 - y) * self.height]
    }

    pub fn corners(&self) -> [[f64; 2]; 2] {
        [self.pixel([0.0, 1.0]), self.pixel([1.0, 0.0])]
    }

    pub fn outline(&self, canvas: &Canvas<'_>) {
        let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
        canvas.line(&corners.map(|corner| self.pixel(corner)), Colour::GREY, 1.0);
    }

    pub fn title(&self, canvas: &Canvas<'_>, title: &str) {
        let title = fitted(title, TITLE_FONT, self.width + 40.0);
        canvas.text(
            &title,
            [self.left + self.width / 2.0, self.top - 13.0],
            TITLE_FONT,
            Align::Center,
        );
    }

    /// Draws the horizontal axis. Labels may stick out on the right by `spare` pixels.
    pub fn bottom_axis(
        &self,
        canvas: &Canvas<'_>,
        ruler: &Ruler,
        label: &str,
        spare: f64,
        grid: bool,
    ) {
        for (share, text) in ruler.horizontal_ticks(self.width) {
            let [x, y] = self.pixel([share, 0.0]);
            if grid {
                canvas.line(&[[x, y], [x, self.top]], GRID, 1.0);
            }
            canvas.line(&[[x, y], [x, y + TICK_LENGTH]], Colour::GREY, 1.0);
            if x + text_width(&text, TICK_FONT) / 2.0 <= self.left + self.width + spare {
                canvas.text(&text, [x, y + 14.0], TICK_FONT, Align::Center);
            }
        }
        let [x, y] = self.pixel([0.5, 0.0]);
        canvas.text(
            &fitted(label, LABEL_FONT, self.width),
            [x, y + 31.0],
            LABEL_FONT,
            Align::Center,
        );
    }

    /// Draws a vertical axis on the left (`side` 0) or the right (1), its label `room` pixels out.
    pub fn side_axis(
        &self,
        canvas: &Canvas<'_>,
        ticks: &[Tick],
        label: &str,
        side: f64,
        room: f64,
    ) {
        let (outward, align) = if side == 0.0 { (-1.0, Align::Right) } else { (1.0, Align::Left) };
        for (share, text) in ticks {
            let [x, y] = self.pixel([side, *share]);
            canvas.line(&[[x, y], [x + outward * TICK_LENGTH, y]], Colour::GREY, 1.0);
            canvas.text(text, [x + outward * 7.0, y], TICK_FONT, align);
        }
        let [x, y] = self.pixel([side, 0.5]);
        let label = fitted(label, LABEL_FONT, self.height + 2.0 * ABOVE - 8.0);
        canvas.upright_text(&label, [x + outward * (room - 14.0), y], LABEL_FONT);
    }

    pub fn horizontal_grid(&self, canvas: &Canvas<'_>, ticks: &[Tick]) {
        for &(share, _) in ticks {
            canvas.line(&[self.pixel([0.0, share]), self.pixel([1.0, share])], GRID, 1.0);
        }
    }
}
