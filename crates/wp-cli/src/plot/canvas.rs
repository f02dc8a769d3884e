//! The few things that a figure is drawn from, in pixels from its top left corner.

use plotters::coord::Shift;
use plotters::element::{DashedPathElement, Drawable, PointCollection};
use plotters::prelude::*;
use plotters::style::text_anchor::{Pos, VPos};

use super::markup::printable;

pub use plotters::style::text_anchor::HPos as Align;

/// plotters rounds to whole units, so curves are smooth only if a pixel has several.
const UNITS_PER_PIXEL: f64 = 5.0;
/// plotters divides a font's size by this.
const FONT_FACTOR: f64 = 1.24;

/// Red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub u8, pub u8, pub u8);

impl Colour {
    pub const CYAN: Self = Self(0, 155, 190);
    pub const GREEN: Self = Self(35, 135, 55);
    pub const YELLOW: Self = Self(200, 145, 0);
    pub const RED: Self = Self(205, 40, 40);
    pub const PURPLE: Self = Self(125, 60, 175);
    pub const BLUE: Self = Self(30, 85, 175);
    pub const GREY: Self = Self(115, 115, 115);
    pub const BLACK: Self = Self(30, 30, 30);
    /// The paper's colours, from the coarsest mesh to the finest.
    pub const PAPER: [Self; 5] = [Self::CYAN, Self::GREEN, Self::YELLOW, Self::RED, Self::PURPLE];

    /// The paper's colours, then three more, and round again.
    pub fn nth(index: usize) -> Self {
        let more = [Self::BLUE, Self::GREY, Self::BLACK];
        *Self::PAPER.iter().chain(&more).cycle().nth(index % 8).unwrap_or(&Self::BLACK)
    }

    fn rgb(self) -> RGBColor {
        RGBColor(self.0, self.1, self.2)
    }
}

pub struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
}

/// Draws an SVG document on white. `underlay` is markup that goes below the drawing.
pub fn render(size: [f64; 2], underlay: &str, draw: impl FnOnce(&Canvas<'_>)) -> String {
    let mut svg = String::new();
    let (right, bottom) = units(size);
    // Dropping the canvas closes the document.
    draw(&Canvas {
        area: SVGBackend::with_string(&mut svg, (right as u32, bottom as u32)).into_drawing_area(),
    });
    // The root element is replaced, to show the fine units at the size in pixels.
    let [width, height] = size;
    let body = svg.split_once('>').map_or("</svg>", |(_, body)| body);
    let body = body.replace(" opacity=\"1\"", "").replace(" font-family=\"sans-serif\"", "");
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {right} {bottom}\" font-family=\"sans-serif\" stroke-linejoin=\"round\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>{underlay}{body}"
    )
}

/// Markup for a PNG picture stretched between two corners.
pub fn image(png_base64: &str, [from, to]: [[f64; 2]; 2]) -> String {
    let ((x, y), (right, bottom)) = (units(from), units(to));
    format!(
        "\n<image x=\"{x}\" y=\"{y}\" width=\"{}\" height=\"{}\" preserveAspectRatio=\"none\" \
         href=\"data:image/png;base64,{png_base64}\"/>",
        right - x,
        bottom - y
    )
}

/// A generous guess: the viewer picks the font.
pub fn text_width(text: &str, size: f64) -> f64 {
    let ems = |c: char| match c {
        ' ' | '.' | ',' | ':' | '-' | '(' | ')' | 'i' | 'j' | 'l' | 'f' | 't' | 'r' => 0.4,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '\u{2e80}'.. => 1.0,
        'A'..='Z' | '&' | '<' | '>' | '=' | '+' | '÷' | '×' => 0.8,
        _ => 0.64,
    };
    size * text.chars().map(ems).sum::<f64>()
}

/// The text, cut short with an ellipsis if it is wider than `room`.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    if text_width(text, size) <= room {
        return text.to_owned();
    }
    let mut used = size;
    let fits = |c: &char| {
        used += text_width(c.encode_utf8(&mut [0; 4]), size);
        used <= room
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

fn units([x, y]: [f64; 2]) -> (i32, i32) {
    ((x * UNITS_PER_PIXEL).round() as i32, (y * UNITS_PER_PIXEL).round() as i32)
}

fn length(pixels: f64) -> u32 {
    (pixels * UNITS_PER_PIXEL).round() as u32
}

fn path(points: &[[f64; 2]]) -> Vec<(i32, i32)> {
    let mut path: Vec<_> = points.iter().copied().map(units).collect();
    path.dedup();
    path
}

impl<'a> Canvas<'a> {
    pub fn line(&self, points: &[[f64; 2]], colour: Colour, width: f64) {
        self.draw(&PathElement::new(path(points), colour.rgb().stroke_width(length(width))));
    }

    pub fn dashes(&self, points: &[[f64; 2]], colour: Colour, width: f64, [on, off]: [f64; 2]) {
        let style = colour.rgb().stroke_width(length(width));
        self.draw(&DashedPathElement::new(path(points), length(on), length(off), style));
    }

    pub fn dot(&self, centre: [f64; 2], colour: Colour) {
        self.draw(&Circle::new(units(centre), length(2.8), colour.rgb().filled()));
    }

    pub fn shade(&self, outline: &[[f64; 2]], colour: Colour) {
        self.draw(&Polygon::new(path(outline), colour.rgb().mix(0.2)));
    }

    pub fn mark(&self, outline: &[[f64; 2]], colour: Colour) {
        self.draw(&Polygon::new(path(outline), colour.rgb()));
    }

    /// Text whose middle is at the height of `at`.
    pub fn text(&self, text: &str, at: [f64; 2], size: f64, align: Align) {
        self.write(text, at, size, align, FontTransform::None);
    }

    /// Text that reads upwards, centred on `at`.
    pub fn upright_text(&self, text: &str, at: [f64; 2], size: f64) {
        self.write(text, at, size, Align::Center, FontTransform::Rotate270);
    }

    fn write(&self, text: &str, at: [f64; 2], size: f64, align: Align, turn: FontTransform) {
        if !text.is_empty() {
            let font = ("sans-serif", size * UNITS_PER_PIXEL * FONT_FACTOR).into_font();
            let style = font.transform(turn).color(&Colour::BLACK.rgb());
            self.draw(&Text::new(
                printable(text),
                units(at),
                style.pos(Pos::new(align, VPos::Center)),
            ));
        }
    }

    fn draw<E: Drawable<SVGBackend<'a>>>(&self, element: &E)
    where
        for<'b> &'b E: PointCollection<'b, (i32, i32)>,
    {
        self.area.draw(element).expect("drawing into a string cannot fail");
    }
}
