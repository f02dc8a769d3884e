use wp_time::{Load, Signal, State};

use crate::{builder, chain, oscillator, values};

#[test]
fn a_restored_stepper_goes_on_exactly_like_the_saved_one() {
    let load =
        Load::new().with(vec![1.0, 0.0], Signal::ricker(1.0, 1.0)).with_field(|t, b| b[1] += t);
    for (q, stop) in [0.0, 0.25].into_iter().flat_map(|q| [0, 1, 17, 30].map(|stop| (q, stop))) {
        let [mut first, mut second] =
            [(); 2].map(|()| builder(chain(), q, 3.0, 30).load(load.clone()).build().unwrap());
        first.advance(stop).unwrap();
        second.advance(5).unwrap();
        second.restore(&first.save()).unwrap();
        assert_eq!(values(&first), values(&second));
        first.advance(30).and(second.advance(30)).unwrap();
        assert_eq!(values(&first), values(&second));
    }
}

#[test]
fn a_state_that_does_not_fit_changes_nothing() {
    let saved =
        |system, q, steps| builder(system, q, 3.0, steps).build().unwrap().save().into_owned();
    let mut beyond = saved(chain(), 0.25, 30);
    beyond.set_scalars("newest_level", [31.0]);
    let mut stepper = builder(chain(), 0.25, 3.0, 30).velocity(vec![1.0, 0.0]).build().unwrap();
    stepper.advance(7).unwrap();
    let before = values(&stepper);
    for state in [
        State::new(),
        saved(chain(), 0.5, 30),
        saved(chain(), 0.25, 31),
        saved(oscillator(1.0, 1.0), 0.25, 30),
        beyond,
    ] {
        assert!(stepper.restore(&state).is_err() && values(&stepper) == before);
    }
}
