//! The settings that are one of a few words.

use serde::{Deserialize, Serialize};

use super::check::Check;

macro_rules! words {
    ($case:literal $($(#[$outer:meta])* pub enum $name:ident $words:tt)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
        #[serde(rename_all = $case)]
        #[non_exhaustive]
        $(#[$outer])*
        pub enum $name $words

        impl Check for $name {}
    )*};
}

words! {
    "kebab-case"

    /// The equation on a mesh.
    pub enum Physics {
        /// m u″ − ∇·(s ∇u) = source. The default.
        Scalar,
        /// ρ u″ − ∇·σ(u) = force.
        Elastic,
    }

    /// What an elastic mesh in a plane stands for.
    pub enum Plane {
        /// A section of a long body. The default.
        Strain,
        /// A thin plate, loaded in its plane.
        Stress,
    }

    /// A part of a solid's displacement.
    pub enum Component {
        /// Along x.
        X,
        /// Along y.
        Y,
        /// Along z.
        Z,
        /// Along the boundary's outward normal.
        Normal,
    }

    /// The family of the finite elements.
    pub enum ElementKind {
        /// On triangles or tetrahedra.
        Simplex,
        /// On the Gauss–Lobatto points of quadrilaterals or hexahedra.
        Spectral,
    }

    /// How the mass matrix is integrated.
    pub enum MassKind {
        /// At the nodes, so that it is diagonal.
        Lumped,
        /// Exactly, so that each step solves with it.
        Consistent,
    }

    /// How initial data enter the space.
    pub enum Projection {
        /// Nearest in K, which excites the fewest spurious waves.
        Ritz,
        /// Nearest in M.
        L2,
        /// By their values at the nodes.
        Interpolate,
    }

    /// How products with K are made.
    pub enum OperatorKind {
        /// Cell by cell.
        MatrixFree,
        /// From the stored matrix.
        Assembled,
    }

    pub enum BoundaryKind { Dirichlet, Neumann, Absorbing, Open }

    /// How a raster gives values between its samples.
    pub enum Interpolation {
        /// Multilinear.
        Linear,
        /// That of the nearest sample.
        Nearest,
        /// Each cell gets the one material that a long wave sees of the samples in it.
        Average,
    }

    /// How a raw binary file stores each value. The names are NumPy's.
    #[allow(missing_docs, reason = "the names say it all")]
    pub enum SampleType { Float32, Float64, Int8, Int16, Int32, Uint8, Uint16, Uint32 }

    /// Which byte of a stored value comes first.
    pub enum ByteOrder {
        /// The least significant, as on today's machines.
        Little,
        /// The most significant.
        Big,
    }

    /// Which library factorises.
    pub enum Backend {
        /// The default.
        Faer,
        /// It needs the feature `sprs-ldl`.
        SprsLdl,
    }

    /// What a recording of the ground measures.
    pub enum Motion {
        /// u″
        Acceleration,
        /// u′
        Velocity,
        /// u
        Displacement,
    }

    /// A bound on the error.
    pub enum BoundKind {
        /// The paper's η₁, for equal steps without damping.
        Paper,
        /// η, which covers the results.
        Sharp,
        /// On the whole error, against the equation's own solution. It is never a default, and
        /// brings the sharp bound with it.
        Total,
    }

    /// A format of the readings in an output folder.
    pub enum ReceiverFormat {
        /// Always written.
        Csv,
        /// One NumPy array.
        Npy,
        /// A sound file for each receiver.
        Wav,
        /// One SEG-Y file, with a trace for each receiver.
        Segy,
    }
}

words! {
    "snake_case"

    /// What a receiver reads.
    #[derive(Default)]
    pub enum Quantity {
        /// u, whatever it stands for.
        #[default]
        Displacement,
        /// u′
        Velocity,
        /// u″
        Acceleration,
        /// u″ plus the acceleration of the ground.
        AbsoluteAcceleration,
    }
}

impl Quantity {
    /// How often the displacement is differentiated in time.
    pub fn order(self) -> usize {
        (self as usize).min(2)
    }
}

/// The rules by which a problem becomes a system. A checkpoint is resumed under its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
#[non_exhaustive]
pub enum Revision {
    /// Quadrature stops at degree 6, and a damping matrix is taken as it is.
    First = 1,
    /// Quadrature follows the degree, formulas are enclosed, and Rayleigh damping is recognised.
    Second = 2,
    /// Curved cells are used as they are, and not by their corners.
    #[default]
    Third = 3,
}
