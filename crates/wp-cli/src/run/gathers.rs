//! Which receivers the report shows side by side, and the model in which they stand.

use wp_mesh::vector::{difference, dot, length};
use wp_problem::summary::Summary;
use wp_problem::{Sensor, Simulation};

use super::report::label;
use crate::Result;
use crate::output::journal::Journal;
use crate::plot::field::{Raster, Slice};
use crate::plot::{ModelView, clipped_gather};
use crate::report::Gather;

/// So many receivers of one quantity are also shown side by side.
pub(super) const FEWEST_FOR_GATHER: usize = 8;
const MOST_GATHERS: usize = 6;
const MODEL_PIXELS: usize = 740;
const AXES: [&str; 3] = ["x", "y", "z"];

/// Also tells of each receiver whether it is in one.
pub(super) fn gathers(
    simulation: &Simulation,
    readings: &Journal,
    summary: &Summary,
) -> Result<(Vec<Gather>, Vec<bool>)> {
    let receivers = simulation.sensors();
    let (mut gathers, mut is_gathered) = (Vec::new(), vec![false; receivers.len()]);
    for Spread { across, members } in spreads(simulation).into_iter().take(MOST_GATHERS) {
        let columns: Vec<_> = members.iter().map(|&(index, place)| (index + 1, place)).collect();
        let limit = clip(&members, summary).filter(|_| !simulation.source_points().is_empty());
        let Some(picture) = clipped_gather(readings, &columns, across, limit)? else { continue };
        members.iter().for_each(|member| is_gathered[member.0] = true);
        let [first, last] = [0, members.len() - 1].map(|place| &receivers[members[place].0]);
        let error = |&(index, place): &(usize, f64)| {
            let error = summary.receivers[index].estimated_error.filter(|it| it.is_finite());
            Some((index, [place, error?]))
        };
        let errors: Vec<_> = members.iter().filter_map(error).collect();
        let worst = errors.iter().max_by(|a, b| a.1[1].total_cmp(&b.1[1]));
        gathers.push(Gather {
            title: format!("{} to {}", first.name(), last.name()),
            quantity: label(simulation, first),
            receivers: members.len(),
            picture,
            worst: worst.map(|&(index, _)| receivers[index].name().to_owned()).unwrap_or_default(),
            errors: errors.into_iter().map(|error| error.1).collect(),
        });
    }
    Ok((gathers, is_gathered))
}

/// Where colours saturate. The traces next to a point source would pale every reflection.
fn clip(members: &[(usize, f64)], summary: &Summary) -> Option<f64> {
    let peaks = members.iter().filter_map(|member| summary.receivers[member.0].peak);
    let mut peaks: Vec<f64> = peaks.map(|peak| peak.value).collect();
    peaks.sort_by(f64::total_cmp);
    Some((0.4 * peaks.get(peaks.len() / 2)?).max(1e-3 * peaks.last()?))
}

/// A plane mesh; or a solid's section through the source, and its plan under all points.
pub(super) fn models(simulation: &Simulation) -> Vec<ModelView> {
    let sources = simulation.source_points();
    let mut receivers: Vec<_> = simulation.sensors().iter().filter_map(Sensor::point).collect();
    receivers.dedup();
    let Some((model, first)) = simulation.model().zip(sources.first().or(receivers.first())) else {
        return Vec::new();
    };
    let space = model.space();
    let [x, y, _] = extents(&receivers);
    let (across, all) = (usize::from(x >= y), sources.iter().chain(&receivers));
    let lowest = all.map(|point| point[2]).fold(f64::INFINITY, f64::min);
    let slices = [Slice { axis: across, at: first[across] }, Slice { axis: 2, at: lowest }];
    let view = |&slice: &Slice| {
        let raster = Raster::new(space, Some(slice), MODEL_PIXELS);
        let seen = |points: &[[f64; 3]]| points.iter().map(|&it| raster.project(it)).collect();
        let speeds = raster.shade_cells(space, |cell| model.cell_speed(cell));
        ModelView { speeds, sources: seen(sources), receivers: seen(&receivers) }
    };
    slices[..space.mesh().dimension() - 1].iter().map(view).collect()
}

fn extents(points: &[[f64; 3]]) -> [f64; 3] {
    [0, 1, 2].map(|axis| {
        let ends = [f64::min, f64::max].map(|pick| points.iter().map(|it| it[axis]).reduce(pick));
        ends[1].zip(ends[0]).map_or(0.0, |(high, low)| high - low)
    })
}

/// Receivers of one quantity, each with its place across a gather.
struct Spread {
    across: &'static str,
    members: Vec<(usize, f64)>,
}

/// The largest first. Weighted sums are in none, as each vector brings its own unit.
fn spreads(simulation: &Simulation) -> Vec<Spread> {
    let receivers = simulation.sensors();
    let mut kinds: Vec<Vec<usize>> = Vec::new();
    for (index, receiver) in receivers.iter().enumerate().filter(|it| !it.1.is_weighted_sum()) {
        let reads = |it: &Sensor| (it.quantity(), it.direction());
        match kinds.iter_mut().find(|kind| reads(&receivers[kind[0]]) == reads(receiver)) {
            Some(kind) => kind.push(index),
            None => kinds.push(vec![index]),
        }
    }
    kinds.retain(|kind| kind.len() >= FEWEST_FOR_GATHER);
    let source = simulation.source_points().first().copied();
    let room = (MOST_GATHERS / kinds.len().max(1)).max(1);
    let mut spreads: Vec<_> =
        kinds.iter().flat_map(|kind| of_kind(receivers, kind, source, room)).collect();
    spreads.sort_by_key(|spread| std::cmp::Reverse(spread.members.len()));
    spreads
}

/// Its lines, if there is `room` for so many. Otherwise all of it side by side.
fn of_kind(
    receivers: &[Sensor],
    kind: &[usize],
    source: Option<[f64; 3]>,
    room: usize,
) -> Vec<Spread> {
    let point = |index: usize| receivers[index].point().unwrap_or_default();
    let lines = lines(receivers, kind);
    let in_lines: usize = lines.iter().map(|line| line.members.len()).sum();
    let is_one_line = lines.len() == 1 && in_lines == kind.len();
    if let Some(profile) = profile(kind, point).filter(|_| !is_one_line) {
        return vec![profile];
    }
    let is_in_lines = 2 * in_lines >= kind.len();
    if is_in_lines && lines.len() <= room {
        return lines;
    }
    let distance = |index: usize| source.map(|source| length(difference(point(index), source)));
    let by_distance: Option<Vec<_>> = kind.iter().map(|&at| Some((at, distance(at)?))).collect();
    // Round a source, distances tell the receivers apart no better than rounding does.
    let is_ring = |members: &[(usize, f64)]| {
        members.iter().all(|it| (it.1 - members[0].1).abs() <= 0.1 * members[0].1)
    };
    if let Some(members) = by_distance.filter(|members| !is_in_lines && !is_ring(members)) {
        return vec![Spread { across: "distance from the source", members }];
    }
    let members = kind.iter().zip(1..).map(|(&index, place)| (index, f64::from(place))).collect();
    let gap = |line: &Spread| line.members.iter().filter_map(|it| distance(it.0)).reduce(f64::min);
    let lines = lines.into_iter().filter_map(|line| Some((gap(&line)?, line)));
    let nearest = lines.min_by(|a, b| a.0.total_cmp(&b.0)).map(|nearest| nearest.1);
    [Spread { across: "receiver, in order", members }].into_iter().chain(nearest).collect()
}

/// Points in any order that string out along one axis, as they do on rough ground.
fn profile(kind: &[usize], point: impl Fn(usize) -> [f64; 3]) -> Option<Spread> {
    let mut points: Vec<_> = kind.iter().map(|&index| (index, point(index))).collect();
    let extents = extents(&Vec::from_iter(points.iter().map(|it| it.1)));
    let axis = (0..3).max_by(|&a, &b| extents[a].total_cmp(&extents[b]))?;
    points.sort_by(|a, b| a.1[axis].total_cmp(&b.1[axis]));
    // Two lines side by side would be sorted into a zigzag.
    let steps = || points.windows(2).map(|pair| difference(pair[1].1, pair[0].1));
    let is_path = steps().all(|step| step[axis] > 0.0)
        && steps().map(length).sum::<f64>() <= 1.5 * extents[axis];
    let members = points.iter().map(|&(index, point)| (index, point[axis]));
    is_path.then(|| Spread { across: AXES[axis], members: members.collect() })
}

/// The long runs of receivers that go on in about one direction, placed by the coordinate that
/// changes most.
fn lines(receivers: &[Sensor], kind: &[usize]) -> Vec<Spread> {
    let points: Vec<_> = kind.iter().filter_map(|&at| Some((at, receivers[at].point()?))).collect();
    let (mut lines, mut rest) = (Vec::new(), &points[..]);
    while let [(_, first), (_, second), ..] = *rest {
        let heading = difference(second, first);
        let axis =
            (0..3).max_by(|&a, &b| heading[a].abs().total_cmp(&heading[b].abs())).unwrap_or(0);
        let goes_on = |pair: &&[(usize, [f64; 3])]| {
            let step = difference(pair[1].1, pair[0].1);
            step[axis] * heading[axis] > 0.0
                && dot(step, heading) > 0.9 * length(step) * length(heading)
        };
        let count = 1 + rest.windows(2).take_while(goes_on).count();
        if count < FEWEST_FOR_GATHER {
            rest = &rest[1..];
            continue;
        }
        let members = rest[..count].iter().map(|&(index, point)| (index, point[axis])).collect();
        lines.push(Spread { across: AXES[axis], members });
        rest = &rest[count..];
    }
    lines
}
