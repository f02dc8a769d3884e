//! Shots, their SEG-Y files and their reports.

use super::*;

const SECTION: &str = "
mesh = { box = [[500000, 500400], [-200, 0]], size = 50 }
material.speed = 2000
source = { shots = 'shots.csv', signal = { ricker = 4 } }
receiver = { file = 'stations.csv', on = 'ymax' }
time.end = 0.601
output = { interval = 0.004, formats = ['segy'] }
";

fn section() -> Case {
    let case = Case::new(SECTION);
    case.write("shots.csv", "name,x,y\nwest,500100.25,-12.5\neast,500300,-20\n");
    // Out of order.
    let rows = (0..9).map(|row| format!("S{row},{}\n", 500_020.5 + 40.0 * f64::from(row * 4 % 9)));
    case.write("stations.csv", &rows.collect::<String>());
    case
}

/// Bytes count from 1, as in the standard.
struct Segy(Vec<u8>);

impl Segy {
    fn at(case: &Case, folder: &str) -> Self {
        Self(fs::read(case.path(folder).join("receivers.sgy")).unwrap())
    }

    fn short(&self, byte: usize) -> i16 {
        i16::from_be_bytes([self.0[byte - 1], self.0[byte]])
    }

    fn long(&self, byte: usize) -> i32 {
        i32::from_be_bytes(self.0[byte - 1..][..4].try_into().unwrap())
    }

    fn traces(&self) -> Vec<Self> {
        let length = 240 + 4 * self.short(3221) as usize;
        self.0[3600..].chunks(length).map(|trace| Self(trace.to_vec())).collect()
    }

    /// x, y and the elevation of the source, and then those of the receiver.
    fn places(&self) -> [f64; 6] {
        [(73, 71), (77, 71), (45, 69), (81, 71), (85, 71), (41, 69)].map(|(value, scalar)| {
            let (value, scalar) = (f64::from(self.long(value)), f64::from(self.short(scalar)));
            if scalar < 0.0 { value / -scalar } else { value * scalar }
        })
    }

    #[track_caller]
    fn assert_holds(&self, rows: &[Vec<f64>]) {
        assert_eq!(self.traces().len() + 1, rows[0].len());
        for (trace, column) in self.traces().iter().zip(1..) {
            let samples = trace.0[240..].as_chunks().0.iter().map(|&it| f32::from_be_bytes(it));
            let expected = Vec::from_iter(rows.iter().map(|row| row[column] as f32));
            assert_eq!(Vec::from_iter(samples), expected);
            assert!(expected.iter().any(|&sample| sample != 0.0));
        }
    }
}

#[test]
fn each_shot_has_its_gather_with_the_standards_headers() {
    let case = section();
    case.wp("run problem.toml").success();
    let file = Segy::at(&case, "problem.out/west");
    assert_eq!(file.0[..4], [0xc3, 0x40, 0xf1, 0x40], "`C 1 ` in EBCDIC");
    let fields = [3213, 3217, 3221, 3225, 3501, 3503].map(|byte| file.short(byte));
    assert_eq!(fields, [9, 4000, 151, 5, 0x100, 1]);
    file.assert_holds(&case.table("problem.out/west/receivers.csv"));
    let trace = &file.traces()[1];
    assert_eq!(trace.places(), [500_100.25, 0.0, -12.5, 500_180.5, 0.0, 0.0]);
    assert_eq!([29, 115, 117].map(|byte| trace.short(byte)), [1, 151, 4000]);
    let trace = &Segy::at(&case, "problem.out/east").traces()[2];
    assert_eq!([1, 9, 13, 37].map(|byte| trace.long(byte)), [3, 2, 3, 41]);
    assert_eq!(file.traces()[0].long(37), -80);
    case.wp("run problem.toml --case west").success();
    assert_eq!(Segy::at(&case, "problem.west.out").0[3200..], file.0[3200..]);
}

#[test]
fn a_solid_has_a_trace_for_each_component() {
    let case = Case::new(
        "mesh.cube = 2
         space.element = 'spectral'
         space.degree = 2
         space.physics = 'elastic'
         material = { density = 1, vp = 20, vs = 10 }
         source.shots = { from = [0.2, 0.3], to = [0.4, 0.3], count = 2 }
         source.on = 'zmax'
         source.force = [1, 2, 3]
         source.signal = 't^2'
         receiver.line = { from = [0.1, 0.6, 0.5], to = [0.8, 0.6, 0.5], count = 8 }
         time = { end = 0.05, step = 0.001 }
         output.formats = ['segy']
         case = [{ name = 'soft' }]",
    );
    case.wp("run problem.toml").success();
    let file = Segy::at(&case, "problem.out/soft_shot_2");
    file.assert_holds(&case.table("problem.out/soft_shot_2/receivers.csv"));
    let traces = file.traces();
    assert_eq!([3, 4, 5].map(|trace| traces[trace].short(29)), [14, 13, 12]);
    assert_eq!((traces[5].places(), file.short(3217)), ([0.4, 0.3, 1.0, 0.2, 0.6, 0.5], 1000));
    let page = case.read("problem.out/soft_shot_2/report.html");
    assert!(page.contains("in section") && page.contains("in plan"));
    assert_eq!(page.matches("a pixel shows").count(), 3);
}

#[test]
fn resuming_runs_only_the_shots_that_are_new_or_have_moved() {
    let case = section();
    case.wp("run problem.toml").success();
    // A summary has the run's wall time, so a new one differs.
    let summaries =
        || ["west", "east"].map(|it| case.read(&format!("problem.out/{it}/summary.json")));
    let before = summaries();
    case.write("shots.csv", &(case.read("shots.csv").replace("-20", "-30") + "new,500200,0\n"));
    case.wp("run problem.toml --resume").success();
    assert_eq!(summaries()[0], before[0]);
    assert_eq!(Segy::at(&case, "problem.out/east").traces()[0].places()[2], -30.0);
    assert_eq!(Segy::at(&case, "problem.out/new").traces()[0].long(9), 3);
}

#[test]
fn the_report_has_the_model_and_each_traces_error_over_its_position() {
    let case = section();
    let summary = case.summary("run problem.toml --case west --set accuracy.estimate=true", 0);
    let page = case.read("problem.west.out/report.html");
    let figure = |text| page.split("<figure").find(|figure| figure.contains(text)).unwrap();
    assert_eq!(figure("The model").matches("<polygon").count(), 9 + 2);
    let gather = figure("a pixel shows");
    assert!(gather.contains("S0 to S2") && gather.contains("500200"), "{gather}");
    assert_eq!(gather.matches("<circle").count(), 9);
    let receivers = summary["receivers"].as_array().unwrap().iter();
    let error = |receiver: &Value| number(receiver, "estimated_error");
    let worst = receivers.max_by(|a, b| error(a).total_cmp(&error(b))).unwrap();
    let (name, share) = (worst["name"].as_str().unwrap(), wp_problem::text::percent(error(worst)));
    assert!(gather.contains(&format!("{name} has the largest, {share}")), "{gather}");
}
