//! A [`Transport`] over MPI. No other file names it.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, scope};
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use mpi::{Rank, Tag, Threading};
use wp_mesh::team::{Post, Team, Transport};

use super::Cluster;

const POST: Tag = 1;
const PARCEL: Tag = 2;
const STOP: Tag = 3;
/// A rank that has waited this long lets another have its core, and after that long, it sleeps.
const SPIN: Duration = Duration::from_micros(20);
const DOZE: Duration = Duration::from_millis(20);
const NAP: Duration = Duration::from_micros(100);
/// That of a panic.
const ABORTED: i32 = 101;

thread_local! {
    // MPI's handles may not leave their thread, so a transport knows its own by its place here.
    static COMMUNICATORS: RefCell<Vec<SimpleCommunicator>> = const { RefCell::new(Vec::new()) };
    static UNIVERSE: RefCell<Option<Universe>> = const { RefCell::new(None) };
}

#[derive(Clone, Copy)]
struct Channel {
    place: usize,
    rank: usize,
    size: usize,
}

struct World {
    channel: Channel,
    team: Team,
    cores: usize,
    has_told: AtomicBool,
}

pub(super) fn join() -> Option<Arc<dyn Cluster>> {
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)?;
    let world = universe.world();
    let machine = Team::new(Box::new(Channel::new(world.split_shared(0))));
    let channel = Channel::new(world);
    UNIVERSE.set(Some(universe));
    wp_fem::capacity::share_among(machine.size());

    // A launcher gives some ranks the same cores, or each its own.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
    let digest =
        allowed.bytes().fold(0_u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
    let rivals =
        machine.pool(&[digest.into()]).into_iter().filter(|&it| it == f64::from(digest)).count();
    let cores = (thread::available_parallelism().map_or(1, usize::from) / rivals).max(1);
    Some(Arc::new(World {
        team: Team::new(Box::new(channel)),
        channel,
        cores,
        has_told: AtomicBool::new(false),
    }))
}

impl Cluster for World {
    fn team(&self) -> &Team {
        &self.team
    }

    fn split(&self, group: usize) -> Team {
        let own = self.channel.with(|all| all.split_by_color(Color::with_value(group as i32)));
        Team::new(Box::new(Channel::new(own.expect("each rank has a group"))))
    }

    fn cores(&self) -> usize {
        self.cores
    }

    fn stops(&self, wants: bool) -> bool {
        self.channel.with(|all| {
            if wants && !self.has_told.swap(true, Relaxed) {
                // An empty message does not wait for its receiver.
                let others = (0..all.size()).filter(|&rank| rank != all.rank());
                others
                    .for_each(|rank| all.process_at_rank(rank).send_with_tag(&[0_u8; 0][..], STOP));
            }
            wants || all.any_process().immediate_probe_with_tag(STOP).is_some()
        })
    }

    fn leave(&self) {
        let has_told = usize::from(self.has_told.load(Relaxed));
        for _ in has_told..self.team.count(has_told) {
            self.channel.with(|all| all.any_process().receive_vec_with_tag::<u8>(STOP));
        }
        COMMUNICATORS.take();
        UNIVERSE.take();
    }
}

impl Channel {
    fn new(communicator: SimpleCommunicator) -> Self {
        let [rank, size] = [communicator.rank(), communicator.size()].map(|it| it as usize);
        COMMUNICATORS.with_borrow_mut(|all| {
            all.push(communicator);
            Self { place: all.len() - 1, rank, size }
        })
    }

    fn with<T>(&self, work: impl FnOnce(&SimpleCommunicator) -> T) -> T {
        COMMUNICATORS
            .with_borrow(|all| work(all.get(self.place).expect("it is the thread that joined")))
    }

    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        let own = values.to_vec();
        self.with(|all| {
            scope(|scope| wait(all.immediate_all_reduce_into(scope, &own[..], values, operation)))
        });
    }

    /// Starts the messages and the sums, and waits for them after some work.
    fn send_and_receive<'a>(
        &self,
        tag: Tag,
        sent: impl Iterator<Item = (usize, &'a [f64])>,
        received: impl Iterator<Item = (usize, &'a mut Vec<f64>)>,
        sums: &mut [f64],
        meanwhile: &mut dyn FnMut(),
    ) {
        let own = sums.to_vec();
        self.with(|all| {
            scope(|scope| {
                let (process, mut requests) =
                    (|rank: usize| all.process_at_rank(rank as Rank), Vec::new());
                for (rank, room) in received.filter(|it| !it.1.is_empty()) {
                    requests.push(process(rank).immediate_receive_into_with_tag(
                        scope,
                        &mut room[..],
                        tag,
                    ));
                }
                for (rank, values) in sent.filter(|it| !it.1.is_empty()) {
                    requests.push(process(rank).immediate_send_with_tag(scope, values, tag));
                }
                if !own.is_empty() {
                    requests.push(all.immediate_all_reduce_into(
                        scope,
                        &own[..],
                        sums,
                        SystemOperation::sum(),
                    ));
                }
                meanwhile();
                requests.into_iter().for_each(wait);
            });
        });
    }
}

/// MPI's own wait spins, which starves the other ranks if there are more than cores.
fn wait<'a, D: ?Sized, S: Scope<'a>>(mut request: Request<'a, D, S>) {
    let clock = Instant::now();
    while let Err(pending) = request.test() {
        request = pending;
        match clock.elapsed() {
            waited if waited > DOZE => thread::sleep(NAP),
            waited if waited > SPIN => thread::yield_now(),
            _ => {}
        }
    }
}

impl Transport for Channel {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn highest(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }

    fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    fn broadcast(&self, from: usize, values: &mut [f64]) {
        self.with(|all| {
            scope(|scope| {
                wait(all.process_at_rank(from as Rank).immediate_broadcast_into(scope, values))
            })
        });
    }

    fn deal(&self, parcels: &[&[f64]]) -> Vec<Vec<f64>> {
        let (lengths, mut coming) =
            (Vec::from_iter(parcels.iter().map(|it| it.len() as u64)), vec![0_u64; self.size]);
        self.with(|all| {
            scope(|scope| wait(all.immediate_all_to_all_into(scope, &lengths[..], &mut coming[..])))
        });
        let mut received =
            Vec::from_iter(coming.into_iter().map(|length| vec![0.0; length as usize]));
        let sent = parcels.iter().copied().enumerate();
        self.send_and_receive(PARCEL, sent, received.iter_mut().enumerate(), &mut [], &mut || {});
        received
    }

    fn exchange(&self, post: Post<'_>, meanwhile: &mut dyn FnMut()) {
        let ranks = || post.neighbours.iter().copied();
        let sent = ranks().zip(post.sent.iter().map(Vec::as_slice));
        self.send_and_receive(POST, sent, ranks().zip(post.received), post.sums, meanwhile);
    }

    fn progress(&self) {
        // Any call lets MPI work, and this one changes nothing.
        COMMUNICATORS.with_borrow(|all| {
            all.get(self.place).map(|it| it.any_process().immediate_probe_with_tag(STOP))
        });
    }

    fn abort(&self) -> ! {
        self.with(|all| all.abort(ABORTED))
    }
}
