//! `mpirun -n N wp run`, against one process. These need the feature `mpi`.

mod answers;
mod cases;
mod checkpoints;
mod faults;
mod inputs;

use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::Value;

use crate::{Case, number};

/// For Open MPI 4 and 5, and MPICH: more ranks than cores, over shared memory and loopback alone.
const LAUNCHER: [(&str, &str); 12] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ("PRTE_MCA_if_include", "lo"),
    ("HYDRA_IFACE", "lo"),
    ("UCX_TLS", "self,sm"),
    // A job that hangs fails its test.
    ("MPIEXEC_TIMEOUT", "300"),
];

/// Of a trace's largest value. Sums are made in another order, over some hundreds of steps.
const ROUNDING: f64 = 1e-10;

/// A case whose jobs have the machine to themselves, as ranks that wait for a core crawl.
struct Job {
    case: Case,
    _turn: MutexGuard<'static, ()>,
}

impl std::ops::Deref for Job {
    type Target = Case;

    fn deref(&self) -> &Case {
        &self.case
    }
}

impl Job {
    fn new(problem: &str) -> Self {
        static MACHINE: Mutex<()> = Mutex::new(());
        let _turn = MACHINE.lock().unwrap_or_else(PoisonError::into_inner);
        Self { case: Case::new(problem), _turn }
    }

    /// With `problems/NAME.toml`.
    fn named(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/command/ranks/problems");
        Self::new(&std::fs::read_to_string(folder.join(name).with_extension("toml")).unwrap())
    }

    /// With a copy of `examples/NAME`.
    fn example(name: &str) -> Self {
        let (job, examples) =
            (Self::new(""), Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"));
        crate::long_runs::copy_folder(&examples.join(name), &job.path(""));
        job.write("problem.toml", &job.read(&format!("{name}.toml")));
        job
    }

    /// Each rank runs the shell's `script`, in which `"$@"` is wp with its arguments, and `$rank` its number.
    fn start(&self, ranks: usize, script: &str, arguments: &str) -> Child {
        let script = format!("rank=${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}; {script}");
        let mut mpirun = Command::new("mpirun");
        mpirun.args([
            "-n",
            &ranks.to_string(),
            "sh",
            "-c",
            &script,
            "sh",
            env!("CARGO_BIN_EXE_wp"),
        ]);
        mpirun.args(arguments.split_whitespace()).envs(LAUNCHER).current_dir(self.path(""));
        mpirun.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Waits for a job whose ranks have written their statuses, which must all be `status`.
    #[track_caller]
    fn ends_with(&self, job: Child, ranks: usize, status: i32) -> Output {
        let output = job.wait_with_output().unwrap();
        let take = |rank| {
            let path = self.path(format!("status.{rank}"));
            let status = std::fs::read_to_string(&path).ok()?.trim().parse().ok();
            std::fs::remove_file(path).ok().and(status)
        };
        let (statuses, said) = (Vec::from_iter((0..ranks).map(take)), &output.stderr);
        assert_eq!(statuses, vec![Some(status); ranks], "{}", String::from_utf8_lossy(said));
        output
    }

    #[track_caller]
    fn on(&self, ranks: usize, arguments: &str, status: i32) -> Output {
        let job = self.start(ranks, r#""$@"; echo $? > status.$rank"#, arguments);
        self.ends_with(job, ranks, status)
    }

    /// Of `wp run problem.toml`, without a launcher for no ranks.
    #[track_caller]
    fn run_on(&self, ranks: usize, flags: &str) -> Value {
        let arguments = format!("run problem.toml {flags}");
        match ranks {
            0 => self.summary(&arguments, 0),
            _ => {
                serde_json::from_slice(&self.on(ranks, &(arguments + " --json"), 0).stdout).unwrap()
            }
        }
    }

    #[track_caller]
    fn assert_same_traces(&self, folder: &str, reference: &str, share: f64) {
        let [ours, theirs] =
            [folder, reference].map(|it| self.table(&format!("{it}/receivers.csv")));
        assert!(ours.len() > 2 && ours.len() == theirs.len() && ours[0].len() == theirs[0].len());
        let header = |folder| {
            self.read(&format!("{folder}/receivers.csv")).lines().next().map(str::to_owned)
        };
        assert_eq!(header(folder), header(reference));
        assert!(theirs.iter().any(|row| row[1..].iter().any(|&value| value != 0.0)));
        for column in 0..theirs[0].len() {
            let size = theirs.iter().map(|row| row[column].abs()).fold(0.0, f64::max);
            for (ours, theirs) in ours.iter().zip(&theirs) {
                let off = (ours[column] - theirs[column]).abs();
                assert!(off <= share * size, "{folder}, column {column}: {off:e} of {size:e}");
            }
        }
    }
}

#[track_caller]
fn assert_close(ours: &Value, theirs: &Value, key: &str, share: f64) {
    let (ours, theirs) = (number(ours, key), number(theirs, key));
    assert!((ours - theirs).abs() <= share * theirs.abs(), "{key}: {ours} against {theirs}");
}
