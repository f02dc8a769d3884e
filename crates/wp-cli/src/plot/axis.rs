//! Ranges, ticks and their labels, for any numbers at all.

use super::canvas::text_width;

pub const TICK_FONT: f64 = 11.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Scale {
    #[default]
    Linear,
    /// Values that are not positive are left out.
    Log,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    /// The low and the high end. One that is not given fits the data; curves are clipped.
    pub ends: [Option<f64>; 2],
    /// A log axis that fits the data reaches down at most this many powers of ten.
    pub most_decades: Option<f64>,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self { scale: Scale::Log, ..Self::linear(label) }
    }

    pub fn range(self, low: f64, high: f64) -> Self {
        Self { ends: [Some(low), Some(high)], ..self }
    }

    pub fn starting_at(self, low: f64) -> Self {
        Self { ends: [Some(low), self.ends[1]], ..self }
    }

    pub fn decades(self, most: f64) -> Self {
        Self { most_decades: Some(most), ..self }
    }

    /// Fits the axis to the values, leaving the share `margin` free at each open end.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, margin: f64) -> Ruler {
        let scale = self.scale;
        let [fixed_low, fixed_high] = self.ends.map(|end| scale.forward(end?));
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let values = values.filter_map(|value| scale.forward(value));
        let [low, high] =
            values.chain(fixed_low).chain(fixed_high).fold([f64::MAX, f64::MIN], widen);
        let (mut low, mut high) = match low <= high {
            true => (fixed_low.unwrap_or(low), fixed_high.unwrap_or(high)),
            false => (0.0, 0.0),
        };
        if let (Scale::Log, None, Some(most)) = (scale, fixed_low, self.most_decades) {
            low = low.max(high - most);
        }
        // Differences near rounding are not worth a panel's height, unless they are asked for.
        let size = if scale == Scale::Log { 1.0 } else { low.abs().max(high.abs()) };
        let finest = if fixed_low.and(fixed_high).is_some() { 1e-12 } else { 1e-6 };
        let flat = high - low <= (finest * size).max(1e-305);
        let pad = match (flat, scale) {
            (false, _) => margin * (high - low),
            (true, Scale::Log) => 0.5,
            (true, Scale::Linear) if size > 1e-300 => 0.1 * size,
            (true, Scale::Linear) => SHRINK,
        };
        if fixed_low.is_none() || (flat && fixed_high.is_some()) {
            low -= pad;
        }
        if fixed_high.is_none() || flat {
            high = high.max(low) + pad;
        }
        Ruler { scale, low, high }
    }
}

/// Linear values are scaled by this, so that no difference of two overflows.
const SHRINK: f64 = 0.125;

impl Scale {
    fn forward(self, value: f64) -> Option<f64> {
        let mapped = if self == Self::Log { value.log10() } else { value * SHRINK };
        mapped.is_finite().then_some(mapped)
    }
}

/// An axis with its ends settled.
pub(super) struct Ruler {
    scale: Scale,
    low: f64,
    high: f64,
}

/// A share of the axis's length, and a label.
pub(super) type Tick = (f64, String);

impl Ruler {
    /// 0 at the low end and 1 at the high one; none if the value cannot be shown.
    pub fn share(&self, value: f64) -> Option<f64> {
        Some(((self.scale.forward(value)? - self.low) / (self.high - self.low)).clamp(-1e9, 1e9))
    }

    pub fn vertical_ticks(&self, pixels: f64) -> Vec<Tick> {
        self.ticks((pixels / 30.0).max(2.5))
    }

    /// As many ticks as leave room between their labels.
    pub fn horizontal_ticks(&self, pixels: f64) -> Vec<Tick> {
        let mut most = (pixels / 48.0).max(2.5);
        loop {
            let ticks = self.ticks(most);
            let apart = |pair: &[Tick]| {
                let labels = text_width(&pair[0].1, TICK_FONT) + text_width(&pair[1].1, TICK_FONT);
                (pair[1].0 - pair[0].0) * pixels >= labels / 2.0 + 10.0
            };
            if most < 1.0 || ticks.windows(2).all(apart) {
                return ticks;
            }
            most *= 0.8;
        }
    }

    /// Round values that cut the axis into at most about `most` parts.
    fn ticks(&self, most: f64) -> Vec<Tick> {
        let decades = self.high - self.low;
        let values: Vec<(i64, i32)> = match self.scale {
            Scale::Linear => multiples(self.low, self.high, SHRINK, most),
            Scale::Log if decades < 0.9 => {
                let [low, high] = [self.low, self.high].map(|end| 10f64.powf(end).min(f64::MAX));
                multiples(low, high, 1.0, most * 0.7)
            }
            Scale::Log if decades < 2.0 || decades * 3.0 < most => {
                let powers = self.low.floor() as i32..=self.high.ceil() as i32;
                let digits: &[i64] = if decades * 3.0 < most { &[1, 2, 5] } else { &[1, 3] };
                powers.flat_map(|power| digits.iter().map(move |&digit| (digit, power))).collect()
            }
            Scale::Log if decades <= 1.5 * most => (self.low.ceil() as i32
                ..=self.high.floor() as i32)
                .map(|power| (1, power))
                .collect(),
            Scale::Log => {
                let powers = multiples(self.low, self.high, 1.0, most).into_iter();
                powers.map(|(digits, power)| (1, decimal(digits, power) as i32)).collect()
            }
        };
        let placed = values.into_iter().filter_map(|(digits, power)| {
            let value = decimal(digits, power);
            Some((self.share(value).filter(|at| (-1e-6..=1.000_001).contains(at))?, value))
        });
        let placed: Vec<_> = placed.collect();
        // One notation for the whole axis: the one whose longest label is shorter.
        let longest = |show: fn(f64) -> String| placed.iter().map(|t| show(t.1).len()).max();
        let plain = |value: f64| format!("{value}");
        let exponent = |value: f64| if value == 0.0 { "0".into() } else { format!("{value:e}") };
        let show = if longest(plain) <= longest(exponent).max(Some(5)) { plain } else { exponent };
        placed.into_iter().map(|(at, value)| (at, show(value))).collect()
    }
}

/// The f64 nearest to `digits` × 10^`power`, which prints with just those digits.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

/// The multiples of 1, 2 or 5 times a power of ten between `low / unit` and `high / unit`.
fn multiples(low: f64, high: f64, unit: f64, most: f64) -> Vec<(i64, i32)> {
    let least = (high - low) / most;
    let first = (least.log10() - unit.log10()).floor().clamp(-320.0, 308.0) as i32;
    let steps = [(1, first), (2, first), (5, first), (1, first + 1)];
    let wide_enough = |&(digit, power): &(i64, i32)| decimal(digit, power) * unit >= least;
    let (digit, power) = steps.into_iter().find(wide_enough).unwrap_or(steps[3]);
    let step = decimal(digit, power) * unit;
    let counts = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    counts.take(100).map(|count| (count.saturating_mul(digit), power)).collect()
}
