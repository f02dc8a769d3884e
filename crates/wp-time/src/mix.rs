/// The weights of a sum m·M + c·C + k·K.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mix {
    mass: f64,
    damping: f64,
    stiffness: f64,
}

impl Mix {
    /// M alone.
    pub const MASS: Self = Self::new(1.0, 0.0, 0.0);
    /// C alone.
    pub const DAMPING: Self = Self::new(0.0, 1.0, 0.0);
    /// K alone.
    pub const STIFFNESS: Self = Self::new(0.0, 0.0, 1.0);

    /// `mass`·M + `damping`·C + `stiffness`·K.
    pub const fn new(mass: f64, damping: f64, stiffness: f64) -> Self {
        Self { mass, damping, stiffness }
    }

    /// The weight of M.
    pub fn mass(self) -> f64 {
        self.mass
    }

    /// The weight of C.
    pub fn damping(self) -> f64 {
        self.damping
    }

    /// The weight of K.
    pub fn stiffness(self) -> f64 {
        self.stiffness
    }
}
