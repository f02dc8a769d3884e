//! Any text gives a formula that can be evaluated, or an error.
#![no_main]

use wp_problem::expression::Expression;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(expression) = Expression::parse(text) {
        let (point, mut sampled) = ([0.3, 0.7, -1.1], [0.0]);
        expression.sample(&[point], 0.9, &mut sampled);
        expression.at_time(0.9).value(point, 0.0);
    }
});
