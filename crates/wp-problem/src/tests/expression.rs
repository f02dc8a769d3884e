use std::f64::consts::{E, PI};

use crate::expression::{
    Continuity, Expression, MAX_LENGTH, MAX_NESTING, Misfit, Variable, continuity,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::assert_close;

const POINT: [f64; 3] = [0.3, 0.7, 2.0];
const TIME: f64 = 0.45;

fn parse(text: &str) -> Expression {
    Expression::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn formulas_mean_what_they_mean_on_paper() {
    let ([x, y, z], t) = (POINT, TIME);
    for (text, expected) in [
        ("-x^2", -0.09),
        ("-z**2", -4.0),
        ("2^3^2", 512.0),
        ("z^-1", 0.5),
        ("z^3 + z^4 + z^5", 56.0),
        ("(-z)^3", -8.0),
        ("8/z/2", 2.0),
        ("1 - z - 3", -4.0),
        ("2*-z", -4.0),
        ("1e-3 + .5 + 2. + 1E+2", 102.501),
        ("pi + PI + π + e", 3.0 * PI + E),
        ("2 × z − 1", 3.0),
        ("x < y", 1.0),
        ("z > 1 + 1", 0.0),
        ("z >= 2 and z <= 2 and z == 2 and z != 3", 1.0),
        ("0 < z < 1.5", 0.0),
        ("0 < x < y <= 0.7", 1.0),
        ("x > 1 && y > 1 || z > 1", 1.0),
        ("not x > 1 AND !(y > 1)", 1.0),
        ("z and y", 1.0),
        ("x < 0 and sqrt(-x) > 1", 0.0),
        ("if(x < 0, sqrt(-x), 7)", 7.0),
        ("min(z, x, y) + max(x, y)", 1.0),
        ("abs(-x) + sign(-y) + sign(z - 2)", -0.7),
        ("step(z - 2) + Heaviside(-t)", 1.0),
        ("floor(-x) + 10*ceil(x) + mod(-x, 1)", 9.7),
        ("atan2(y, -x)", y.atan2(-x)),
        ("hypot(3*z, 8)", 10.0),
        ("log(e^z) + ln(z) + log10(50*z) + log2(4*z)", 7.0 + z.ln()),
        ("sin(x) + cos(y)*tan(t) - exp(z)", x.sin() + y.cos() * t.tan() - z.exp()),
        ("asin(x) + 2*acos(y) + 3*atan(z)", x.asin() + 2.0 * y.acos() + 3.0 * z.atan()),
        ("sinh(x) + 2*cosh(y) + 3*tanh(z)", x.sinh() + 2.0 * y.cosh() + 3.0 * z.tanh()),
    ] {
        assert_close(parse(text).value(POINT, TIME), expected, 1e-14, text);
    }
}

#[test]
fn nan_is_never_swallowed() {
    for text in
        ["max(sqrt(-x), 0)", "sqrt(-x) < 1", "if(sqrt(-x), 1, 2)", "step(ln(-x))", "1^sqrt(-x)"]
    {
        assert!(parse(text).value(POINT, TIME).is_nan(), "{text}");
    }
}

#[test]
fn errors_point_at_the_column() {
    for (text, column, words) in [
        ("", 1, "empty"),
        ("2x", 2, "a product needs `*`"),
        ("sin(pi x)", 8, "a product needs `*`"),
        ("1 + sni(x)", 5, "did you mean `sin`"),
        ("π*X", 3, "did you mean `x`"),
        ("omega*t", 1, "x, y, z, t"),
        ("sin x", 5, "brackets"),
        ("2*(x + 1", 3, "never closed"),
        ("x)", 2, "closes nothing"),
        ("x +", 4, "expected a number"),
        ("0,5*x", 2, "decimals"),
        ("x = 0", 3, "`==`"),
        ("x²", 2, "x^2"),
        ("1.2.3", 1, "not a number"),
        ("1e999", 1, "too large"),
        ("atan2(x)", 1, "two arguments, not 1"),
    ] {
        let error = Expression::parse(text).unwrap_err();
        assert!(error.column == column && error.cause.contains(words), "{text}: {error}");
    }
}

#[test]
fn long_and_deep_formulas_work_up_to_the_limits() {
    let nested = |depth| format!("{}x{}", "sin(".repeat(depth), ")".repeat(depth));
    let expected = (0..MAX_NESTING).fold(POINT[0], |x, _| x.sin());
    assert_eq!(parse(&nested(MAX_NESTING)).value(POINT, TIME), expected);
    assert!(Expression::parse(&nested(MAX_NESTING + 1)).unwrap_err().cause.contains("nest"));
    assert!(Expression::parse(&"-".repeat(MAX_LENGTH)).unwrap_err().cause.contains("nest"));

    let sum = parse(&format!("{}0", "x*t+".repeat(MAX_LENGTH / 4 - 1)));
    let slope = sum.derivative(Variable::T).value(POINT, TIME);
    assert_close(slope, 0.3 * (MAX_LENGTH / 4 - 1) as f64, 1e-11, "slope");
    assert_eq!(sum.separate().terms.len(), 1);
    assert!(Expression::parse(&"1".repeat(MAX_LENGTH + 1)).unwrap_err().cause.contains("at most"));
}

#[test]
fn derivatives_match_difference_quotients() {
    for text in [
        "sin(x*t)/cos(t) - tan(t*y)",
        "asin(t) + acos(t*x) + atan(t^2) + atan2(t*y, x - t)",
        "sinh(t)*cosh(x*t) + tanh(3*t)",
        "exp(-t^2)*ln(t + x) + sqrt(t*y)",
        "sin(3*t)/t + x*sin(-9*t/y)/(2*t) + sin(t - x)^2/(t - x)^2",
        "t^x + x^t + t^(y*t) + (-t)^5",
        "abs(x - t) + min(t^2, x) + max(t^3, -x) + if(t > x, t^2, x) + mod(7*t, z)",
    ] {
        let expression = parse(text);
        let h = 1e-6;
        let in_time =
            (expression.value(POINT, TIME + h) - expression.value(POINT, TIME - h)) / (2.0 * h);
        assert_close(expression.derivative(Variable::T).value(POINT, TIME), in_time, 1e-8, text);
        let at_x = |x| expression.value([x, POINT[1], POINT[2]], TIME);
        let in_x = (at_x(POINT[0] + h) - at_x(POINT[0] - h)) / (2.0 * h);
        assert_close(expression.derivative(Variable::X).value(POINT, TIME), in_x, 1e-8, text);
    }
    assert_eq!(
        parse("max(0, t) + abs(t) + min(1, 3*t)").derivative(Variable::T).value_at_time(0.0),
        5.0
    );
}

#[test]
fn common_loads_separate() {
    for (text, terms, has_rest) in [
        ("0", 0, false),
        ("sin(pi*x)*sin(t)*sin(pi*y)", 1, false),
        ("x*cos(t) + y*cos(t) - x", 2, false),
        ("x*(cos(t) + sin(t))", 1, false),
        ("sin(2*pi*(x - 3*t))", 2, false),
        ("exp(-x^2 - 2*t)/(y*(1 + t))", 1, false),
        ("(x + t)^2", 3, false),
        ("(x*t)^-7", 1, false),
        ("if(t < 1, x*t, 0)", 1, false),
        ("x < 0.5 and t < 1", 1, false),
        ("exp(-(x - t)^2)", 0, true),
        ("x*t - sin(x*t)", 1, true),
    ] {
        let separated = parse(text).separate();
        assert_eq!((separated.terms.len(), separated.rest.is_some()), (terms, has_rest), "{text}");
    }
}

#[test]
fn breakpoints_are_found() {
    let cases: [(&str, &[f64]); 8] = [
        ("sin(40*t) + exp(-t)", &[]),
        ("step(t - 0.25)", &[0.25]),
        ("if(0.1 < t <= 0.3, t, 0) + abs(t) + (t < 5)", &[0.1, 0.3]),
        ("min(1, 2*t)", &[0.5]),
        ("mod(t, 0.4)", &[0.4, 0.8]),
        ("max(0, sin(3*pi*t))", &[1.0 / 3.0, 2.0 / 3.0]),
        ("abs(t - 0.3) < 1e-9", &[0.3 - 1e-9, 0.3, 0.3 + 1e-9]),
        ("(t - 0.3)^2 < 1e-18", &[0.3 - 1e-9, 0.3 + 1e-9]),
    ];
    for (text, expected) in cases {
        let found = parse(text).breakpoints(1.0).unwrap();
        assert_eq!(found.len(), expected.len(), "{text}: {found:?}");
        found
            .iter()
            .zip(expected)
            .for_each(|(&found, &time)| assert_close(found, time, 1e-14, text));
    }
    assert_eq!(parse("sign(sin(2*pi*5000*t))").breakpoints(0.99999).unwrap().len(), 9999);
    let spike = parse("exp(-((t - 0.7)/1e-7)^2)").breakpoints(1.0).unwrap();
    assert!(spike.len() > 2 && spike.iter().all(|time| (time - 0.7).abs() < 1e-6), "{spike:?}");
}

fn formulas() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(&["x", "y", "t", "t", "0", "1", "2.5"]).prop_map(str::to_owned);
    let forms = &[
        "(A + B)",
        "(A - B)",
        "(A*B)",
        "(A*B)",
        "(A/(1 + (B)^2))",
        "(-A)",
        "sin(A)",
        "cos(A + B)",
        "abs(A)",
        "exp(sin(A) - cos(B))",
        "max(A, B)",
        "if(t < 0.5, A, B)",
        "if(x > 0.5, A, B)",
    ];
    leaf.prop_recursive(4, 24, 2, move |inner| {
        (prop::sample::select(forms), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_way_of_evaluating_agrees(text in formulas(), time in 0.0..1.0) {
        let expression = parse(&text);
        let separated = expression.separate();
        let points: Vec<[f64; 3]> = (0..150).map(|i| [f64::from(i) / 150.0, 0.7, 0.0]).collect();
        let mut batch = vec![0.0; points.len()];
        expression.sample(&points, time, &mut batch);
        for (&point, &value) in points.iter().zip(&batch) {
            prop_assert_eq!(value, expression.value(point, time));
            let products = separated.terms.iter().map(|term| term.shape.value(point, f64::NAN) * term.signal.value([f64::NAN; 3], time));
            let parts: Vec<f64> = products.chain(separated.rest.iter().map(|rest| rest.value(point, time))).collect();
            let scale = parts.iter().fold(1.0, |sum, part| sum + part.abs());
            prop_assert!((parts.iter().sum::<f64>() - value).abs() <= 1e-12 * scale);
        }
        prop_assert_eq!(batch[7], expression.at_time(time).value(points[7], f64::NAN));
        prop_assert_eq!(batch[7], expression.at_point(points[7]).value_at_time(time));
    }

    #[test]
    fn any_text_parses_or_is_refused(text in "[-+*/^()<>=!,. 0-9exytπ²]{0,12}") {
        if let Err(error) = Expression::parse(&text) {
            prop_assert!(error.column <= text.chars().count() + 1);
        }
    }
}

/// Every operation of the language, on two operands.
const OPERATIONS: [&str; 37] = [
    "(sin(3*A)/(A))",
    "(-A)",
    "(A + B)",
    "(A - B)",
    "(A*B)",
    "(A/B)",
    "(A)^2",
    "(A)^5",
    "(A)^6",
    "(A)^-3",
    "(A)^1.5",
    "(A)^(B)",
    "sin(A)",
    "cos(A)",
    "tan(A)",
    "asin(A)",
    "acos(A)",
    "atan(A)",
    "atan2(A, B)",
    "sinh(A)",
    "cosh(A)",
    "tanh(A)",
    "exp(A)",
    "ln(A)",
    "sqrt(A)",
    "abs(A)",
    "sign(A)",
    "floor(A)",
    "min(A, B)",
    "max(A, B)",
    "mod(A, B)",
    "hypot(A, B)",
    "(A < B)",
    "(A >= B)",
    "(A == B)",
    "if(A > 0.3, A, B)",
    "if(0 < A < 1, exp(-1/A), B)",
];

fn any_formula() -> impl Strategy<Value = String> {
    let leaves = &["t", "t", "x", "(t - x)", "(0.3*t)", "(1 - 2*t)", "(t*t)", "0.7", "3"];
    prop::sample::select(leaves).prop_map(str::to_owned).prop_recursive(3, 8, 2, |inner| {
        (prop::sample::select(&OPERATIONS), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    /// The nth difference of n + 1 even samples is zero for a polynomial of lower degree, so it is
    /// at most 2ⁿ times their distance from one.
    #[test]
    fn enclosures_hold_dense_samples_and_their_differences(
        text in any_formula(), start in 0..128, halvings in 0..10, x in -1.0..1.0, is_box: bool,
    ) {
        let expression = parse(&text);
        let (from, length) = (f64::from(start) / 64.0, 0.5_f64.powi(halvings));
        let reach = if is_box { length } else { 0.0 };
        let region = [[x - reach, 0.0, 0.0], [x + reach, 0.0, 0.0]];
        let enclosure = expression.enclose(region, from, from + length);
        let samples: Vec<f64> =
            (0..=64).map(|i| expression.value([x, 0.0, 0.0], from + length * f64::from(i) / 64.0)).collect();
        let [low, high] = enclosure.range();
        prop_assert!(samples.iter().all(|&value| value.is_nan() || (low <= value && value <= high)));
        for stride in [1, 8] {
            let mut differences: Vec<f64> = samples.iter().copied().step_by(stride).collect();
            for order in 1..=7 {
                differences = differences.windows(2).map(|pair| pair[1] / 2.0 - pair[0] / 2.0).collect();
                let allowed = enclosure.distance_from_polynomials(order - 1, (order * stride) as f64 / 64.0)
                    + enclosure.sampling_error(0.0)
                    + 4.0 * f64::EPSILON * enclosure.magnitude();
                prop_assert!(differences.iter().all(|d| d.is_nan() || d.abs() <= allowed), "order {}", order);
            }
        }
    }

    #[test]
    fn misfits_are_above_dense_samples(text in any_formula(), from in 0.0..2.0, x in -1.0..1.0) {
        let (expression, point) = (parse(&text), [x, 0.0, 0.0]);
        let times = [0.0, 0.07, 0.25, 0.5, 0.75, 0.93, 1.0].map(|share| from + 0.3 * share);
        let values = times.map(|time| expression.value(point, time));
        let distance = |time: f64| {
            let basis = |j: usize| -> f64 {
                (0..7).filter(|&i| i != j).map(|i| (time - times[i]) / (times[j] - times[i])).product()
            };
            expression.value(point, time) - (0..7).map(|j| basis(j) * values[j]).sum::<f64>()
        };
        let squares = (0..100).map(|i| distance(from + 0.003 * (f64::from(i) + 0.5)).powi(2));
        // Without the largest sample, which may overstate a spike or a jump.
        let (sum, largest) = squares.fold((0.0, 0.0_f64), |(sum, most), it| (sum + it, most.max(it)));
        let (sampled, mut bound) = (((sum - 2.0 * largest) / 100.0).sqrt(), [0.0]);
        if sampled.is_finite() {
            wp_fem::Field::sample(&Misfit::new(&expression, &times, 0.0, 0.0), &[point], &mut bound);
            prop_assert!(sampled <= bound[0], "{} above {}", sampled, bound[0]);
        }
    }
}

#[test]
fn an_enclosure_covers_what_cancellation_loses() {
    // Both are t, but computed values miss it by up to 10⁻⁴ and 10⁻⁸.
    for text in ["(t + 1e12) - 1e12", "((t + 1e4)^2 - t^2 - 1e8)/2e4"] {
        let expression = parse(text);
        let rounding = expression.enclose([[0.0; 3]; 2], 0.0, 1.0).sampling_error(0.0);
        let errors =
            (0..999).map(|i| f64::from(i) / 999.0).map(|t| expression.value_at_time(t) - t);
        let largest = errors.fold(0.0_f64, |most, error| most.max(error.abs()));
        assert!(largest <= rounding && rounding < 20.0 * largest, "{text}: {largest} {rounding}");
    }
}

#[test]
fn only_poles_and_indeterminate_forms_are_unbounded() {
    for (text, is_bounded) in [
        ("sqrt(t) + sqrt(1 - t^2) + t^t", true),
        ("1/(t^2 - t + 0.26)", true),
        ("if(abs(t - 0.5) < 0.3, exp(-1/(1 - ((t - 0.5)/0.3)^2)), 0)", true),
        ("if(0 < t < 0.7, exp(-1/(t*(0.7 - t))), 0)", true),
        ("tan(2*t)", false),
        ("sin(t - 0.3)/(t - 0.3)", true),
        ("t*sin(2*pi*9*(t - 0.3))^2/(pi*(t - 0.3))^2", true),
        ("sin(t - 0.3)/(t - 0.3)^2", false),
        ("(1 - cos(t - 0.3))/(t - 0.3)", false),
    ] {
        assert_eq!(parse(text).unbounded_at([0.0; 3], 1.0).is_none(), is_bounded, "{text}");
    }
}

#[test]
fn a_sinc_has_its_limits_and_derivatives() {
    let sinc = parse("if(t == 0.5, 3, sin(3*(t - 0.5))/(t - 0.5))");
    let slope = sinc.derivative(Variable::T);
    let curvature = slope.derivative(Variable::T);
    assert_eq!([&sinc, &slope, &curvature].map(|it| it.value_at_time(0.5)), [3.0, 0.0, -9.0]);
    for s in [-4.0_f64, -0.6, 0.3, 0.66, 0.67, 20.0] {
        let (sine, cosine) = (3.0 * s).sin_cos();
        let exact = -9.0 * sine / s - 6.0 * cosine / (s * s) + 2.0 * sine / s.powi(3);
        assert_close(curvature.value_at_time(0.5 + s), exact, 1e-13, "curvature");
    }
    assert_eq!(parse("if(t == 0, 5, sin(t)/t)").value_at_time(0.0), 5.0);
}

#[test]
fn continuity_is_proven_or_not_claimed() {
    let verdict = |text: &str| {
        let derivatives = [parse(text), parse(text).derivative(Variable::T)];
        let mut verdicts = (1..=2).map(|count| continuity(&derivatives[..count], [0.0; 3], 1.0));
        verdicts.find(|verdict| *verdict != Continuity::Continuous)
    };
    for text in [
        "max(0, t - 0.3)^2.5 + abs(sin(7*t))^3 + t*abs(t) + t^2*abs(t - 1)",
        "(mod(t, 0.25)*(0.25 - mod(t, 0.25)))^2",
        "if(mod(t, 0.01) < 0.004, sin(pi*mod(t, 0.01)/0.004)^2, 0)",
        "if(t < 0.7, (1 - cos(pi*t/0.7))/2, 1)*sin(3000*t)",
        "step(t - 0.2)*(1 - cos(9*(t - 0.2))) + sign(t)",
        "min(t/0.3, 1)^3*(10 - 15*min(t/0.3, 1) + 6*min(t/0.3, 1)^2)",
        "if(t + 1000 < 1000.3, 0, (t - 0.3)^2)",
    ] {
        assert_eq!(verdict(text), None, "{text}");
    }
    for text in [
        "1e-30*step(t - 0.1) + max(0, t - 0.5)^3",
        "1e-20*max(0, t - 0.1) + max(0, t - 0.5)^3",
        "min(1, 1e20*t)",
        "min(1, max(0, 1e17*(t - 0.3)))^2",
        "(1e15 + step(t - 0.3)) - 1e15",
        "t^2*(1 - cos(t - 0.3) > 1e-17)*sign(t - 0.3)",
        "acos(cos(9*t))",
        "1/(t - 0.4)",
    ] {
        assert!(verdict(text).is_some(), "{text}");
    }
}
