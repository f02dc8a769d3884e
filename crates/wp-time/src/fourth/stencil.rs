//! Combinations of the levels around a step, in a form in which nothing large cancels.

/// Weights on Uⁿ, on (Uⁿ⁺¹ − Uⁿ)/k, and on aⁿ⁻², …, aⁿ⁺³, where aʲ = δ²Uʲ/k².
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StepStencil {
    /// On Uⁿ.
    pub displacement: f64,
    /// On the step's mean velocity.
    pub velocity: f64,
    /// On the six accelerations.
    pub accelerations: [f64; 6],
}

impl StepStencil {
    /// The velocity W at tⁿ⁺¹ is the step's mean velocity plus k times these weights on the
    /// accelerations. It is p′ + k⁴p⁽⁵⁾/720, with p the polynomial through the seven nearest U.
    /// The small shift turns the residual in the direction of the error.
    pub const END_VELOCITY: [f64; 6] =
        [0.0, -5.0 / 288.0, 17.0 / 144.0, 0.5, -17.0 / 144.0, 5.0 / 288.0];

    /// U, W or p″ at the start or the end of a step `k`.
    pub fn node(derivative: usize, at_end: bool, k: f64) -> Self {
        let mut stencil = Self::default();
        match derivative {
            0 => (stencil.displacement, stencil.velocity) = (1.0, f64::from(at_end) * k),
            1 => {
                (stencil.velocity, stencil.accelerations) =
                    (1.0, Self::END_VELOCITY.map(|it| k * it))
            }
            _ => stencil.accelerations = [0.0, 2.0, -23.0, 222.0, -23.0, 2.0].map(|it| it / 180.0),
        }
        if !at_end {
            stencil.accelerations.rotate_left(1);
            if derivative == 1 {
                // That was on the mean velocity of the step before.
                stencil.accelerations[2] -= k;
            }
        }
        stencil
    }
}
