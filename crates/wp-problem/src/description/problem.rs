//! The whole description.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Deserializer};
use wp_mesh::Mesh;
use wp_time::{Formulation, Scheme};

use super::accuracy::Accuracy;
use super::medium::{Boundary, Coefficient, Material, Region, Sponge};
use super::source::{Receiver, Source};
use super::stepping::{Damping, Steps};
use super::values::{Formula, Matrix, Values, file_name, formulas};
use crate::key::Origin;
use crate::ranks::Ranks;
use crate::schema::{
    self, At, Backend, BoundKind, Count, ElementKind, MassKind, NotNegative, OperatorKind, Physics,
    Plane, Positive, Projection, ReceiverFormat, Revision, Schema, Time, set,
};

/// Everything that a problem file can say. Each method names the key that it sets.
///
/// Describing never fails: [`build`](Self::build) and [`run`](Self::run) check it all, and their
/// errors name the key. It deserialises from the tables of a problem file, in any serde format.
#[derive(Clone, Debug)]
#[must_use]
pub struct Problem {
    pub(crate) schema: Schema,
    pub(crate) origin: Option<Arc<dyn Origin>>,
    pub(crate) identity: Option<Vec<u8>>,
    pub(crate) revision: Revision,
    pub(crate) ranks: Ranks,
}

impl<'de> Deserialize<'de> for Problem {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Schema::deserialize(deserializer).map(Self::new)
    }
}

/// What the problem is given by.
impl Problem {
    fn new(schema: Schema) -> Self {
        Self {
            schema,
            origin: None,
            identity: None,
            revision: Revision::default(),
            ranks: Ranks::default(),
        }
    }

    fn meshed(mesh: schema::Mesh) -> Self {
        Self::new(Schema { mesh: set(mesh), ..Default::default() })
    }

    /// m u″ − ∇·(s ∇u) = source, on a mesh.
    pub fn on_mesh(mesh: Mesh) -> Self {
        Self::meshed(schema::Mesh { given: Some(Arc::new(mesh)), ..Default::default() })
    }

    /// `mesh.file`: the same on a Gmsh file's mesh.
    pub fn on_gmsh(path: impl AsRef<Path>) -> Self {
        Self::meshed(schema::Mesh { file: Some(file_name(path.as_ref())), ..Default::default() })
    }

    /// `mesh.square`: the same on the unit square, with the groups `xmin` to `ymax`.
    pub fn on_square(cells_per_side: usize) -> Self {
        Self::meshed(schema::Mesh { square: set(Count(cells_per_side)), ..Default::default() })
    }

    /// `mesh.cube`: the same on the unit cube, with the groups `xmin` to `zmax`.
    pub fn on_cube(cells_per_side: usize) -> Self {
        Self::meshed(schema::Mesh { cube: set(Count(cells_per_side)), ..Default::default() })
    }

    /// `mesh.box`: the same between these ends of two or three axes, with the same groups.
    pub fn on_box(ends: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let ends = ends.into_iter().map(|ends| ends.map(schema::Number)).collect();
        Self::meshed(schema::Mesh { r#box: set(ends), ..Default::default() })
    }

    /// `matrices`: M u″ + K u = b. M may be singular.
    pub fn on_matrices(mass: impl Into<Matrix>, stiffness: impl Into<Matrix>) -> Self {
        Self::of_matrices(mass.into(), stiffness.into(), None)
    }

    /// `matrices`: M u″ + C u′ + K u = b. C comes last, as in `Operator::from_matrices`.
    pub fn on_damped_matrices(
        mass: impl Into<Matrix>,
        stiffness: impl Into<Matrix>,
        damping: impl Into<Matrix>,
    ) -> Self {
        Self::of_matrices(mass.into(), stiffness.into(), Some(damping.into().0))
    }

    fn of_matrices(mass: Matrix, stiffness: Matrix, damping: Option<At<schema::Matrix>>) -> Self {
        let matrices = schema::Matrices {
            mass: mass.0,
            stiffness: stiffness.0,
            damping,
            literal_damping: false,
        };
        Self::new(Schema { matrices: set(matrices), ..Default::default() })
    }

    /// Says which file the description came from.
    pub fn origin(self, origin: impl Origin + 'static) -> Self {
        Self { origin: Some(Arc::new(origin)), ..self }
    }

    /// What tells this description from others, such as a hash of the text that it was made from.
    /// A checkpoint is resumed only by a problem with its identity, and so never by one without.
    pub fn identity(self, identity: impl Into<Vec<u8>>) -> Self {
        Self { identity: Some(identity.into()), ..self }
    }

    /// Builds the system by an earlier release's rules, as resuming its checkpoint takes.
    pub fn revision(self, revision: Revision) -> Self {
        Self { revision, ..self }
    }

    fn with(mut self, change: impl FnOnce(&mut Schema)) -> Self {
        change(&mut self.schema);
        self
    }
}

/// The medium, on a mesh.
impl Problem {
    /// `mesh.size`: the longest side of a box's bricks. By default it suits the slowest wave.
    pub fn cell_size(self, size: f64) -> Self {
        self.with(|it| it.mesh.get_or_insert_default().size = set(Positive(size)))
    }

    /// `mesh.top`: the height of a box's upper side.
    pub fn top(self, height: impl Into<Coefficient>) -> Self {
        self.with(|it| it.mesh.get_or_insert_default().top = Some(height.into().0))
    }

    /// `mesh.refine`: halves every edge this often.
    pub fn refine(self, times: usize) -> Self {
        self.with(|it| it.mesh.get_or_insert_default().refine = set(Count(times)))
    }

    /// `mesh.curved`: whether curved cells are used as they are, which is the default, or straightened.
    pub fn curved(self, wanted: bool) -> Self {
        self.with(|it| it.mesh.get_or_insert_default().curved = set(wanted))
    }

    /// `space.physics`: the scalar equation by default.
    pub fn physics(self, physics: Physics) -> Self {
        self.with(|it| it.space.get_or_insert_default().physics = set(physics))
    }

    /// `space.plane`: plane strain by default.
    pub fn plane(self, plane: Plane) -> Self {
        self.with(|it| it.space.get_or_insert_default().plane = set(plane))
    }

    /// `space.element`. A mesh that is given decides it by its cells.
    pub fn element(self, element: ElementKind) -> Self {
        self.with(|it| it.space.get_or_insert_default().element = set(element))
    }

    /// `space.degree`: that of the elements. The default is 2, and 4 for spectral ones.
    pub fn degree(self, degree: usize) -> Self {
        self.with(|it| it.space.get_or_insert_default().degree = set(Count(degree)))
    }

    /// `space.mass`: lumped by default, where the element can be.
    pub fn mass(self, mass: MassKind) -> Self {
        self.with(|it| it.space.get_or_insert_default().mass = set(mass))
    }

    /// `space.projection`: how initial data enter the space.
    pub fn projection(self, projection: Projection) -> Self {
        self.with(|it| it.space.get_or_insert_default().projection = Some(projection))
    }

    /// `space.operator`: how products with K are made.
    pub fn operator(self, operator: OperatorKind) -> Self {
        self.with(|it| it.space.get_or_insert_default().operator = set(operator))
    }

    /// `material`: adds one. Cells without any have m = s = 1, and in a solid are refused.
    pub fn material(self, region: impl Into<Region>, material: Material) -> Self {
        let Region { on, test } = region.into();
        self.with(|it| {
            it.material.push(schema::Material { on, r#where: test, ..material.0 }.into())
        })
    }

    /// `boundary`: adds one. What none covers is Neumann, with g = 0.
    pub fn boundary(self, region: impl Into<Region>, boundary: Boundary) -> Self {
        let Region { on, test } = region.into();
        self.with(|it| {
            it.boundary.push(schema::Boundary { on, r#where: test, ..boundary.0 }.into())
        })
    }

    /// `sponge`: adds one.
    pub fn sponge(self, sponge: Sponge) -> Self {
        self.with(|it| it.sponge.push(sponge.0.into()))
    }
}

/// What drives and damps the motion.
impl Problem {
    /// `initial.u`: zero by default.
    pub fn displacement(self, values: impl Into<Values>) -> Self {
        self.with(|it| it.initial.u = Some(values.into().0))
    }

    /// `initial.v`: zero by default.
    pub fn velocity(self, values: impl Into<Values>) -> Self {
        self.with(|it| it.initial.v = Some(values.into().0))
    }

    /// `source`: adds one.
    pub fn source(self, source: Source) -> Self {
        self.with(|it| it.source.push(source.0.into()))
    }

    /// `matrices.literal_damping`: takes a given C entry by entry, even if it is nearly αM + βK.
    pub fn literal_damping(self) -> Self {
        self.with(|it| it.matrices.iter_mut().for_each(|given| given.literal_damping = true))
    }

    /// `damping`
    pub fn damping(self, damping: Damping) -> Self {
        self.with(|it| it.damping = damping.0)
    }
}

/// The method.
impl Problem {
    /// `time`: the run goes from 0 to exactly `end`. Every problem needs this.
    pub fn until(self, end: f64, steps: Steps) -> Self {
        let Time { q, formulation, order, implicit, .. } =
            self.schema.time.as_deref().cloned().unwrap_or_default();
        let time = Time { end: Positive(end), q, formulation, order, implicit, ..steps.0 };
        self.with(|it| it.time = set(time))
    }

    /// `time.q`, or `time.order` and `time.implicit`: leap-frog by default.
    pub fn scheme(self, scheme: Scheme) -> Self {
        self.with(|it| {
            let time = it.time.get_or_insert_default();
            (time.q, time.order, time.implicit) = match scheme.order() {
                4 => (None, set(Count(4)), set(scheme.is_implicit())),
                _ => (set(NotNegative(scheme.q())), None, None),
            };
        })
    }

    /// `time.formulation`: that of the paper's bound.
    pub fn formulation(self, formulation: Formulation) -> Self {
        let number = Count(1 + usize::from(formulation == Formulation::Second));
        self.with(|it| it.time.get_or_insert_default().formulation = set(number))
    }

    /// `bound.kinds`: by default, all on the time error that apply.
    pub fn bounds(self, kinds: impl IntoIterator<Item = BoundKind>) -> Self {
        self.with(|it| it.bound.kinds = set(kinds.into_iter().collect()))
    }

    /// `bound.readings`: whether receivers get error bars. By default they do where that is cheap.
    pub fn error_bars(self, wanted: bool) -> Self {
        self.with(|it| it.bound.readings = set(wanted))
    }

    /// `bound.modes`: how many modes sharpen the error bars, for each load and initial motion.
    pub fn error_bar_modes(self, count: usize) -> Self {
        self.with(|it| it.bound.modes = set(schema::Count(count)))
    }

    /// `accuracy`: estimates the whole error, of the mesh and the steps together.
    pub fn accuracy(self, accuracy: Accuracy) -> Self {
        self.with(|it| it.accuracy = accuracy.0)
    }

    /// `solver.backend`
    pub fn backend(self, backend: Backend) -> Self {
        self.with(|it| it.solver.backend = set(backend))
    }

    /// `solver.skip`: whether cells that no wave has reached may be left at rest.
    pub fn skip_unreached(self, wanted: bool) -> Self {
        self.with(|it| it.solver.skip = set(wanted))
    }
}

/// The results.
impl Problem {
    /// `receiver`: adds one. An empty `name` leaves [stations](Receiver::file) their own.
    pub fn receiver(self, name: &str, receiver: impl Into<Receiver>) -> Self {
        let mut receiver = receiver.into().0;
        let is_named = !name.is_empty() || receiver.file.is_none();
        receiver.name = set(schema::Label::Name(name.to_owned())).filter(|_| is_named);
        self.with(|it| it.receiver.push(receiver.into()))
    }

    /// `output.interval`: the time between readings. By default there is one at each step.
    pub fn read_every(self, interval: f64) -> Self {
        self.with(|it| it.output.interval = set(Positive(interval)))
    }

    /// `output.snapshots`: the time between snapshots of the whole state.
    pub fn snapshot_every(self, interval: f64) -> Self {
        self.with(|it| it.output.snapshots = set(Positive(interval)))
    }

    /// `output.formats`: those of the readings beside CSV, for a run into a folder.
    pub fn formats(self, formats: impl IntoIterator<Item = ReceiverFormat>) -> Self {
        self.with(|it| it.output.formats = Vec::from_iter(formats).into())
    }

    /// `output.report`: whether a run into a folder writes its report. By default it does.
    pub fn report(self, wanted: bool) -> Self {
        self.with(|it| it.output.report = Some(wanted))
    }

    /// `output.checkpoint`: the simulated time between the checkpoints of a run into a folder.
    pub fn checkpoint_every(self, interval: f64) -> Self {
        self.with(|it| it.output.checkpoint = Some(Positive(interval)))
    }

    /// `output.checkpoint_seconds`: the same by the wall clock.
    pub fn checkpoint_seconds(self, seconds: f64) -> Self {
        self.with(|it| it.output.checkpoint_seconds = Some(Positive(seconds)))
    }

    /// `exact.u`: a known solution for a convergence study. On a mesh it is one formula for each
    /// component, and with
    /// matrices one for each row.
    pub fn exact(self, displacement: impl IntoIterator<Item = impl Into<Formula>>) -> Self {
        self.with(|it| it.exact.get_or_insert_default().u = formulas(displacement))
    }

    /// `exact.v`: by default, the derivative of the [`exact`](Self::exact) displacement.
    pub fn exact_velocity(self, velocity: impl IntoIterator<Item = impl Into<Formula>>) -> Self {
        self.with(|it| it.exact.get_or_insert_default().v = Some(formulas(velocity)))
    }
}
