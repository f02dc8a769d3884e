//! Any text gives a formula that can be evaluated and enclosed, or an error.
#![no_main]

use wp_problem::expression::Expression;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(expression) = Expression::parse(text) {
        let (point, mut sampled) = ([0.3, 0.7, -1.1], [0.0]);
        expression.sample(&[point], 0.9, &mut sampled);
        expression.at_time(0.9).value(point, 0.0);
        let enclosure = expression.enclose([point; 2], 0.5, 1.0);
        let ([low, high], value) = (enclosure.range(), expression.value(point, 0.9));
        assert!(!(value.is_finite() && (value < low || value > high)));
    }
});
