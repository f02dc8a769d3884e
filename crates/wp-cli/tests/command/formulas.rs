//! Loads that sampling misses.

use serde_json::Value;

use crate::{Case, number};

const RUN: &str = "run problem.toml --out out";

fn is_sampled(summary: &Value) -> bool {
    summary["caveats"].to_string().contains("sampled load")
}

fn last_row(case: &Case, name: &str) -> Vec<f64> {
    case.table(&format!("out/{name}.csv")).pop().unwrap()
}

/// u'' + 40 u = 10⁴ exp(−((t − t₀)/10⁻⁴)⁴) is an impulse of 2 Γ(5/4), to 7 digits.
#[test]
fn a_narrow_pulse_is_found() {
    let case = Case::copy_of("narrow-pulse-missed");
    let summary = case.summary(RUN, 0);
    let [time, u, v] = last_row(&case, "receivers")[..] else { panic!() };
    let (frequency, impulse) = (40.0_f64.sqrt(), 1.812_804_954_110_954);
    let (sine, cosine) = (frequency * (time - 3.3217)).sin_cos();
    let error = (frequency * u - impulse * sine).hypot(v - impulse * cosine);
    assert!(error <= number(&summary, "bound") && number(&summary, "bound") < 0.02, "{summary}");
    assert!(!is_sampled(&summary));
}

#[test]
fn a_pulse_between_all_steps_is_in_the_bound_at_any_width() {
    let case = Case::copy_of("narrow-pulse-missed");
    for width in [1e-3, 1e-7, 1e-11] {
        // Both have the area 2 · width.
        for pulse in ["1/cosh(S)^2", "max(0,2-2*abs(S))"] {
            let signal = pulse.replace('S', &format!("(t-3.3217)/{width:e}"));
            let summary = case
                .summary(&format!("{RUN} --set time.steps=20 --set source.0.signal={signal}"), 0);
            let ratio = number(&summary, "bound") / (2e4 * width);
            assert!((0.999..1.1).contains(&ratio) && !is_sampled(&summary), "{signal}: {ratio}");
        }
    }
}

#[test]
fn a_source_that_passes_between_the_steps_is_in_the_bound() {
    let case = Case::copy_of("moving-source-missed");
    let flux = "[[boundary]]\non = 'ymin'\nkind = 'neumann'\nvalue = 'PULSE'\n";
    let wall = "[[boundary]]\non = 'ymin'\nkind = 'dirichlet'\nvalue = 'PULSE^3'\n";
    for mass in ["lumped", "consistent"] {
        for load in ["[[source]]\nvalue = 'PULSE'\n", flux, wall] {
            let load = load.replace("PULSE", "max(0, 1 - 25*(x - 20*(t - 0.33))^2)");
            let head = format!("mesh.square = 3\nspace = {{ degree = 1, mass = '{mass}' }}\n");
            let time = "time = { end = 2, q = 0.25, steps = 1 }\noutput.report = false\n";
            case.write("problem.toml", &format!("{head}{time}{load}"));
            let coarse = case.summary(RUN, 0);
            let fine = case.summary(&format!("{RUN} --set time.end=0.5 --set time.steps=1000"), 0);
            let least = number(&fine, "largest_energy_norm") - number(&fine, "bound");
            assert_eq!(number(&coarse, "largest_energy_norm"), 0.0);
            assert!(0.0 < least && least <= number(&coarse, "bound"), "{mass} {load}: {least}");
            assert!(!is_sampled(&coarse) && !is_sampled(&fine));
        }
    }
}

#[test]
fn a_tolerance_is_not_met_by_missing_a_moving_source() {
    let summary = Case::copy_of("moving-source-missed").summary(RUN, 0);
    // From a run of 20,000 equal steps, whose bound is 0.1 % of it.
    let error = (number(&summary, "largest_energy_norm") / 2.309e-4 - 1.0).abs();
    assert!(error < 0.05 && !is_sampled(&summary), "{summary}");
}

#[test]
fn the_rate_of_a_steep_dirichlet_ramp_is_in_the_load() {
    let case = Case::copy_of("dirichlet-rate-dropped");
    // From an integration of M v + C u, which needs no derivative of the value.
    let exact = 1.15885;
    assert!(!is_sampled(&case.summary(RUN, 0)));
    let error = (last_row(&case, "receivers")[1] - exact).abs();
    assert!(error <= last_row(&case, "receiver_bounds")[1]);

    let ramp = "--set boundary.0.value=1+tanh((t-0.4321)/1e-3)";
    case.summary(&format!("{RUN} {ramp}"), 0);
    assert!((last_row(&case, "receivers")[1] - exact).abs() < 1e-3);
}

#[test]
fn a_dirichlet_flaw_is_refused_only_where_it_spoils_the_load() {
    let case = Case::copy_of("dirichlet-kink-unwarned");
    case.refuses(RUN, 2, "has a kink at t = ");
    case.write("late.csv", "time,u\n0,1\n0.5,1\n");
    let with = |value: &str, setting: &str| {
        format!("{RUN} --set time.steps=200 --set boundary.0.value={value} {setting}")
    };
    let (lumped, damped) = (
        "--set space.mass=lumped",
        "--set space.mass=lumped --set damping.rayleigh.stiffness=0.01",
    );
    for (value, setting, message) in [
        ("min(t^2,0.25+9*abs(y-0.75))", "", "has a kink at t = 0.5, at (0, 0.75"),
        ("1e-4*abs(t-0.3)+t^2", "", "has a kink at t = 0.3"),
        ("step(t-0.25)", damped, "jumps at t = 0.25"),
        ("t^2*hypot(t-0.513,y-0.5)", "", "has a kink at t = 0.513"),
        ("t^2*sqrt((t-0.513)^2)", "", "has a kink at t = 0.513"),
        ("t^2*asin(sin(5*t))", "", "has a kink at t = 0.314"),
        ("t^2*(t-0.3001)/((t-0.3001)^2)^0.5", damped, "jumps at t = 0.3001"),
        ("min(1,max(0,(t-0.3)*1e15))", "", "jumps at t = 0.3"),
        ("sqrt(abs(t-0.3))", "", "at t = 0.3"),
        ("1", "--set boundary.0.signal.file=late.csv", "jumps at t = 0.5"),
    ] {
        case.refuses(&with(value, setting), 2, message);
    }
    for (value, setting) in [
        ("if(t<0.3,3*(t/0.3)^2-2*(t/0.3)^3,1)", ""),
        ("if(t<0.5,sin(pi*t)^2,1)*sin(y-t)", ""),
        ("if(t>y,1-cos(7*(t-y)),0)", ""),
        ("min(t^2,0.1+y)", damped),
        ("step(t-y)", lumped),
        ("t*(t>0)", ""),
        ("(1+t^2)*(t>0)", damped),
        ("sin(pi*mod(t,0.3)/0.3)^2", ""),
        ("exp(-((t-0.3)/0.03)^2)*(t<0.6)", ""),
        ("t^3*sin(20*(t-0.513))/(t-0.513)", ""),
    ] {
        assert!(!is_sampled(&case.summary(&with(value, setting), 0)), "{value}");
    }
    // Too slight to refuse, or beyond proof.
    for value in [
        "1e-3*step(t-0.1)+exp(60*(t-0.6))",
        "1e-9*abs(t-0.3)+t^2",
        "t^2*(exp(-((t-0.3)/0.001)^2)>0)",
    ] {
        assert!(is_sampled(&case.summary(&with(value, ""), 0)), "{value}");
    }
}

#[test]
fn map_coordinates_and_late_times_lose_no_digits() {
    let case = Case::copy_of("separation-cancels");
    let readings = |value: &str| {
        case.summary(&format!("{RUN} --set time.steps=200 --set source.0.value={value}"), 0);
        case.table("out/receivers.csv").iter().map(|row| row[1]).collect::<Vec<_>>()
    };
    let right = readings("(1-((x-500000-10*t)/100)^2)^4");
    let peak = right.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
    assert!((peak / 847.0 - 1.0).abs() < 0.01, "{peak}");
    for value in ["(1-((x-(500000+10*t))/100)^2)^4", "(1-((x-400000-10*(t+10000))/100)^2)^4"] {
        let is_close = |(found, right): (&f64, &f64)| (found - right).abs() < 1e-8 * peak;
        assert!(readings(value).iter().zip(&right).all(is_close), "{value}");
    }
}

#[test]
fn a_formula_without_a_finite_enclosure_keeps_the_caveat_and_says_why() {
    let signal = "--set time.steps=100 --set source.0.signal=if(t==0,0,t*ln(t))";
    let summary = Case::copy_of("narrow-pulse-missed").summary(&format!("{RUN} {signal}"), 0);
    assert!(is_sampled(&summary) && summary.to_string().contains("cannot be bounded near t = 0"));
}

#[test]
fn a_sinc_pulse_is_enclosed() {
    let case = Case::copy_of("narrow-pulse-missed");
    for sinc in
        ["if(t==0,1,sin(t)/t)", "sin(40*(t-2))/(40*(t-2))", "sin(30*(t-0.71))/(pi*(t-0.71))"]
    {
        // Sampling would miss the narrow pulse, an impulse of 10⁴ √π 10⁻⁶.
        let signal = format!("1e-9*{sinc}+exp(-((t-3.3217)/1e-6)^2)");
        let summary =
            case.summary(&format!("{RUN} --set time.steps=20 --set source.0.signal={signal}"), 0);
        let ratio = number(&summary, "bound") / (1e-2 * std::f64::consts::PI.sqrt());
        assert!((0.999..1.2).contains(&ratio) && !is_sampled(&summary), "{sinc}: {ratio}");
    }
}

#[test]
fn a_switch_at_the_start_changes_nothing() {
    let case = Case::copy_of("dirichlet-kink-unwarned");
    let [gated, plain] = ["(1+t)*(t>0)", "1+t"].map(|value| {
        let summary =
            case.summary(&format!("{RUN} --set time.steps=2000 --set boundary.0.value={value}"), 0);
        assert!(!is_sampled(&summary));
        [last_row(&case, "receivers")[1], last_row(&case, "receiver_bounds")[1]]
    });
    assert!((gated[0] - plain[0]).abs() <= gated[1] + plain[1] && gated[1] < 0.05, "{gated:?}");
}
