use std::f64::consts::{E, PI};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wp_cli::problem::expression::{Expression, MAX_LENGTH, MAX_NESTING, Variable};

use crate::assert_close;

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
