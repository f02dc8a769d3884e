//! A grid of panels under one title, with one legend below them.

use std::collections::HashSet;

use super::axis::{Axis, Ruler};
use super::canvas::{self, Align, Canvas, fitted, text_width};
use super::curve::Series;
use super::frame::{self, ABOVE, BELOW, Frame, LABEL_FONT};

const HEADING_FONT: f64 = 16.0;
const HEADING_HEIGHT: f64 = 32.0;
const RIGHT_MARGIN: f64 = 22.0;
const LEGEND_ROW: f64 = 20.0;
/// The sample of a line in the legend, and all that an entry needs beside its text.
const SWATCH: f64 = 26.0;
const ENTRY_ROOM: f64 = SWATCH + 22.0;

#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub columns: usize,
    /// Row by row.
    pub panels: Vec<Panel>,
    /// Width and height of a panel with its labels, in pixels.
    pub panel_size: [f64; 2],
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    fn rulers(&self) -> [Ruler; 2] {
        let points = || {
            let all = self.series.iter();
            all.flat_map(|s| {
                s.points.iter().copied().chain(s.band_edge(1.0)).chain(s.band_edge(-1.0))
            })
        };
        let margin = if self.series.iter().any(|series| series.markers) { 0.05 } else { 0.0 };
        let x = self.x.fit(points().map(|[x, _]| x), margin);
        let shown =
            |&[at, _]: &[f64; 2]| x.share(at).is_some_and(|at| (-1e-9..=1.0 + 1e-9).contains(&at));
        let y = self.y.fit(points().filter(shown).map(|[_, y]| y), 0.05);
        [x, y]
    }
}

impl Figure {
    pub fn new(title: impl Into<String>, columns: usize, panels: Vec<Panel>) -> Self {
        Self { title: title.into(), columns, panels, panel_size: [360.0, 270.0] }
    }

    pub fn with_panel_size(self, width: f64, height: f64) -> Self {
        Self { panel_size: [width, height], ..self }
    }

    pub fn to_svg(&self) -> String {
        let columns = self.columns.clamp(1, self.panels.len().max(1));
        let [panel_width, panel_height] =
            [self.panel_size[0].max(240.0), self.panel_size[1].max(140.0)];
        let width = columns as f64 * panel_width;
        let panels_top = if self.title.is_empty() { 0.0 } else { HEADING_HEIGHT };
        let legend_top = panels_top + self.panels.len().div_ceil(columns) as f64 * panel_height;
        let legend = self.legend(width - 20.0);
        let height = legend_top + legend.len() as f64 * LEGEND_ROW + 8.0;

        let frame_height = panel_height - ABOVE - BELOW;
        let rulers: Vec<_> = self.panels.iter().map(Panel::rulers).collect();
        let ticks: Vec<_> = rulers.iter().map(|[_, y]| y.vertical_ticks(frame_height)).collect();
        // Frames in a column line up.
        let rooms: Vec<f64> = (0..columns)
            .map(|column| ticks.iter().skip(column).step_by(columns))
            .map(|ticks| ticks.map(|ticks| frame::room_beside(ticks)).fold(0.0, f64::max))
            .collect();

        canvas::render([width, height], "", |canvas| {
            let title = fitted(&self.title, HEADING_FONT, width - 20.0);
            canvas.text(&title, [width / 2.0, 20.0], HEADING_FONT, Align::Center);
            for (index, panel) in self.panels.iter().enumerate() {
                let ([x, y], room) = (&rulers[index], rooms[index % columns]);
                let frame = Frame {
                    left: (index % columns) as f64 * panel_width + room,
                    top: panels_top + (index / columns) as f64 * panel_height + ABOVE,
                    width: panel_width - room - RIGHT_MARGIN,
                    height: frame_height,
                };
                frame.title(canvas, &panel.title);
                frame.horizontal_grid(canvas, &ticks[index]);
                frame.bottom_axis(canvas, x, &panel.x.label, RIGHT_MARGIN, true);
                frame.side_axis(canvas, &ticks[index], &panel.y.label, 0.0, room);
                frame.outline(canvas);
                panel.series.iter().for_each(|series| series.draw(canvas, &frame, [x, y]));
            }
            for (index, row) in legend.iter().enumerate() {
                let mut x = (width - row_width(row)) / 2.0 + 8.0;
                for entry in row {
                    entry.draw(canvas, [x, legend_top + (index as f64 + 0.6) * LEGEND_ROW]);
                    x += entry.width();
                }
            }
        })
    }

    /// The legend's entries, in rows no wider than `room`.
    fn legend(&self, room: f64) -> Vec<Vec<Entry<'_>>> {
        let mut seen = HashSet::from([""]);
        let mut rows: Vec<Vec<Entry<'_>>> = Vec::new();
        let all = self.panels.iter().flat_map(|panel| &panel.series);
        for series in all.filter(|series| seen.insert(&series.label)) {
            let entry =
                Entry { series, text: fitted(&series.label, LABEL_FONT, room - ENTRY_ROOM) };
            match rows.last_mut().filter(|row| row_width(row) + entry.width() <= room) {
                Some(row) => row.push(entry),
                None => rows.push(vec![entry]),
            }
        }
        rows
    }
}

struct Entry<'a> {
    series: &'a Series,
    text: String,
}

fn row_width(row: &[Entry<'_>]) -> f64 {
    row.iter().map(Entry::width).sum()
}

impl Entry<'_> {
    fn width(&self) -> f64 {
        text_width(&self.text, LABEL_FONT) + ENTRY_ROOM
    }

    fn draw(&self, canvas: &Canvas<'_>, [x, y]: [f64; 2]) {
        self.series.stroke(canvas, &[[x, y], [x + SWATCH, y]]);
        if self.series.markers {
            canvas.dot([x + SWATCH / 2.0, y], self.series.colour);
        }
        canvas.text(&self.text, [x + SWATCH + 6.0, y], LABEL_FONT, Align::Left);
    }
}
