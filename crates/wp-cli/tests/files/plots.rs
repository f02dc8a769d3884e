use std::io::Cursor;

use ndarray::array;
use proptest::prelude::*;
use wp_cli::plot::field::{Raster, Slice};
use wp_cli::plot::{Axis, Colour, Figure, ModelView, Panel, Picture, Series, gather};
use wp_cli::report::{Gather, History, Report, Trace};
use wp_mesh::{Element, Mesh, Space};

use crate::outputs::journal_of;
use crate::seeded;

fn plot(x: Axis, y: Axis, points: Vec<[f64; 2]>) -> String {
    let panel = Panel::new("", x, y).with(Series::new("", points, Colour::RED));
    Figure::new("", 1, vec![panel]).to_svg()
}

fn texts(svg: &str) -> Vec<&str> {
    let pieces = svg.split("<text").skip(1);
    pieces.map(|piece| piece.split(['>', '<']).nth(1).unwrap().trim()).collect()
}

/// Red minus blue at shares of the width and of the height, from the bottom left.
fn warmth(picture: &Picture, [x, y]: [f64; 2]) -> i32 {
    let mut decoder = png::Decoder::new(Cursor::new(picture.png()));
    decoder.set_transformations(png::Transformations::EXPAND);
    let [width, height] = picture.size;
    let mut pixels = vec![0; 3 * width * height];
    decoder.read_info().unwrap().next_frame(&mut pixels).unwrap();
    let at = 3 * (((1.0 - y) * height as f64) as usize * width + (x * width as f64) as usize);
    i32::from(pixels[at]) - i32::from(pixels[at + 2])
}

fn paint(mesh: Mesh, slice: Option<Slice>, field: fn([f64; 3]) -> f64) -> Picture {
    let space = Space::new(mesh, Element::lumped(2)).unwrap();
    let nodal: Vec<f64> = space.node_points().into_iter().map(field).collect();
    Raster::new(&space, slice, 50).paint(&space, &nodal, None)
}

#[test]
fn ticks_are_round_on_any_range() {
    let points = vec![[0.0, 0.0], [0.1, 1e-20], [0.2, f64::NAN], [0.3, 1e300]];
    assert_eq!(
        texts(&plot(Axis::linear("t"), Axis::log("e"), points)),
        ["0", "0.1", "0.2", "0.3", "t", "1e0", "1e100", "1e200", "1e300", "e"]
    );
}

#[test]
fn a_long_series_gives_a_small_file() {
    let points = (0..200_000).map(|n| [f64::from(n), f64::from(n).sin()]).collect();
    assert!(plot(Axis::linear("t"), Axis::linear("u"), points).len() < 16_000);
}

#[test]
fn a_field_is_sampled_through_the_basis() {
    // The pixels' centres run from 0.01 to 0.99.
    let square = paint(Mesh::unit_square(1).unwrap(), None, |[x, y, _]| x * x - y);
    assert!((square.range[0] - (1e-4 - 0.99)).abs() < 1e-6, "{:?}", square.range);
    assert!(warmth(&square, [0.9, 0.1]) > 50 && warmth(&square, [0.1, 0.9]) < -50);

    let slice = Some(Slice { axis: 1, at: 0.5 });
    let cube = paint(Mesh::unit_cube(2).unwrap(), slice, |[x, y, z]| x * z + 10.0 * y);
    assert!((cube.range[1] - 5.9801).abs() < 1e-5, "{:?}", cube.range);
    assert_eq!(cube.axis_labels, ["x (at y = 0.5)", "z"]);
}

#[test]
fn a_picture_follows_curved_cells() {
    let sag = |[x, y, z]: [f64; 3]| [x, y - x * (1.0 - x), z];
    let picture = paint(Mesh::unit_square(1).unwrap().mapped(2, sag).unwrap(), None, |[_, y, _]| y);
    assert_eq!(picture.extent, [[0.0, 1.0], [-0.25, 1.0]]);
    assert!((picture.range[0] + 0.2375).abs() < 1e-6, "{:?}", picture.range);
    assert!(warmth(&picture, [0.5, 0.05]) < -10 && warmth(&picture, [0.5, 0.9]) == 0);
}

#[test]
fn a_flat_mesh_is_seen_in_its_own_plane() {
    let points = array![[5e5, 7.0, 0.0], [5e5 + 2.0, 7.0, 0.0], [5e5, 7.0, 1.0]];
    let mesh = Mesh::new(points.view(), array![[0, 1, 2]].view()).unwrap();
    let picture = paint(mesh, None, |_| 1.0);
    assert_eq!((picture.extent, picture.size), ([[5e5, 5e5 + 2.0], [0.0, 1.0]], [50, 25]));
    assert!(warmth(&picture, [0.2, 0.2]) > 50 && warmth(&picture, [0.8, 0.8]) == 0);
}

#[test]
fn a_gather_loses_no_spike_and_has_time_running_down() {
    let rows = (0..5000).map(|n| [f64::from(n), 0.0, if n == 4001 { -3.0 } else { 0.0 }]);
    let picture = gather(&journal_of(rows), &[(1, 30.0), (2, 10.0)], "x").unwrap().unwrap();
    assert_eq!(picture.range, [-3.0, 0.0]);
    assert_eq!(picture.extent, [[0.0, 40.0], [4999.0, 0.0]]);
    assert!(warmth(&picture, [0.25, 0.199]) < -50 && warmth(&picture, [0.75, 0.199]) == 0);
    let svg = picture.to_svg("", "");
    let height_of = |label: &str| -> f64 {
        let text = svg.split("<text").find(|text| texts(&format!("<text{text}")) == [label]);
        text.unwrap().split_once(" y=\"").unwrap().1.split('"').next().unwrap().parse().unwrap()
    };
    assert!(height_of("1000") < height_of("4000"));
}

fn page(report: &Report) -> String {
    let mut bytes = Vec::new();
    report.write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn only_a_guarantee_without_warnings_is_green() {
    let good = Report { guaranteed: true, ..Report::default() };
    assert!(page(&good).contains("verdict good"));
    assert!(page(&Report::default()).contains("verdict doubtful"));
    assert!(page(&Report { unmet: true, ..good.clone() }).contains("verdict unmet"));
    let warned = page(&Report { warnings: vec!["too coarse".to_owned(); 1000], ..good });
    assert!(warned.contains("verdict doubtful") && warned.contains("and 960 more"));
}

#[test]
fn the_energy_axis_shows_a_slight_decay_and_a_deep_one() {
    for (rate, tick) in [(1e-3, "0.996"), (2.0, "1e-8")] {
        let energy = (0..=100).map(|n| f64::from(n) / 10.0).map(|t| [t, (-rate * t).exp()]);
        let history = History { energy: energy.collect(), ..History::default() };
        let page = page(&Report { history, ..Report::default() });
        assert!(texts(&page).contains(&tick), "{:?}", texts(&page));
    }
}

#[test]
fn a_bar_wider_than_its_trace_is_told_and_not_drawn() {
    let with_bar = |widest_error: f64| {
        let (points, error) = (vec![[0.0, 1.0], [1.0, -2.0]], vec![[0.0, widest_error]]);
        let trace = Trace { name: "a".to_owned(), points, error, widest_error, ..Trace::default() };
        page(&Report { traces: vec![trace], ..Report::default() })
    };
    assert!(with_bar(0.5).contains("<polygon") && !with_bar(0.5).contains("wider than the trace"));
    for (bar, title) in
        [(49.999, "a (error bar up to ±50)"), (f64::INFINITY, "a (no finite error bar)")]
    {
        let page = with_bar(bar);
        assert!(!page.contains("<polygon") && page.contains("wider than the trace"));
        assert!(texts(&page).contains(&title), "{:?}", texts(&page));
    }
}

#[test]
fn the_report_keeps_text_as_text() {
    let text = || "</svg><script>\u{1}{{ 1 }}".to_owned();
    let points = vec![[0.0, 1.0], [1.0, 2.0]];
    let trace =
        Trace { name: text(), quantity: text(), error: points.clone(), points, widest_error: 2.0 };
    let report = Report {
        title: text(),
        verdict: text(),
        covers: text(),
        facts: vec![(text(), text())],
        caveats: vec![text()],
        warnings: vec![text()],
        receivers: 20,
        traces: vec![trace; 12],
        pictures: vec![(0.1 + 0.2, paint(Mesh::unit_square(1).unwrap(), None, |[x, ..]| x))],
        ..Report::default()
    };
    let page = page(&report);
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;"));
    assert_eq!((page.matches("<svg").count(), page.matches("</svg>").count()), (2, 2));
    assert!(page.contains("12 of 20 receivers") && texts(&page).contains(&"t = 0.3"));
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_numbers_are_drawn_inside_the_figure(
        points in prop::collection::vec(prop::array::uniform2(prop_oneof![
            prop::num::f64::ANY, Just(f64::MAX), Just(f64::MIN), Just(1.0), 1.0..1.001, -9.0..9.0,
        ]), 0..6),
        log in any::<bool>(),
    ) {
        let axis = if log { Axis::log("") } else { Axis::linear("") };
        let svg = plot(axis.clone(), axis, points);
        let numbers = |text: &str| -> Vec<f64> {
            let list = text.split('"').next().unwrap().trim();
            list.split_terminator([' ', ',']).map(|number| number.parse().unwrap()).collect()
        };
        let view = numbers(svg.split_once("viewBox=\"").unwrap().1);
        for point in svg.split("points=\"").skip(1).flat_map(|p| numbers(p).as_chunks::<2>().0.to_vec()) {
            prop_assert!((0.0..=view[2]).contains(&point[0]) && (0.0..=view[3]).contains(&point[1]));
        }
        let labels = texts(&svg);
        prop_assert!(labels.len() >= 2, "{labels:?}");
        prop_assert!(labels.iter().all(|label| label.len() < 16 && label.parse::<f64>().is_ok()));
    }
}

#[test]
fn a_page_of_noise_from_the_most_receivers_stays_under_5_mb() {
    const RECEIVERS: usize = 100_000;
    let mut state = 7_u64;
    let mut random = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    // Noise with a value for each pixel is what compresses least.
    let row =
        |time| std::array::from_fn(|at| if at == 0 { f64::from(time) } else { random() - 0.5 });
    let journal = journal_of::<631>((0..450).map(row));
    let columns = Vec::from_iter((1..631).map(|column| (column, column as f64)));
    let picture = gather(&journal, &columns, "x").unwrap().unwrap();
    let mut scatter =
        |[x, y]: [f64; 2]| Vec::from_iter((0..RECEIVERS).map(|_| [x * random(), y * random()]));
    let (receivers, errors) = (scatter([630.0, 450.0]), scatter([630.0, 1.0]));
    let model = ModelView { speeds: picture.clone(), sources: vec![[9.0; 2]], receivers };
    let (title, quantity, worst) = Default::default();
    let gather = Gather { title, quantity, receivers: RECEIVERS, picture, errors, worst };
    let report = Report { gathers: vec![gather; 6], models: vec![model; 2], ..Report::default() };
    // The rest of a page is the same for few receivers, and takes less than this leaves.
    assert!(page(&report).len() < 3_500_000, "{}", page(&report).len());
}
