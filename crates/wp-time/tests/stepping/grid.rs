use wp_time::Grid;

#[test]
fn equally_spaced_times_make_a_uniform_grid() {
    let times: Vec<_> = (0..=1000).map(|n| 0.1 * f64::from(n)).collect();
    assert!(Grid::from_times(&times).unwrap().is_uniform());
    let uneven = Grid::from_times(&[0.0, 0.5, 1.0, 3.0]).unwrap();
    assert_eq!(
        (uneven.steps(), uneven.time(2), uneven.step(2), uneven.largest_step()),
        (3, 1.0, 2.0, 2.0)
    );
}

#[test]
fn a_uniform_grid_has_round_times_and_goes_on_past_its_end() {
    let grid = Grid::uniform(1.0, 10).unwrap();
    assert_eq!([0, 3, 10, 12].map(|n| grid.time(n)), [0.0, 0.3, 1.0, 1.2]);
}

#[test]
fn stretches_give_the_same_grid_back_and_must_add_up() {
    let stretches = [(0.25, 4), (0.5, 2), (0.25, 4)];
    let grid = Grid::from_stretches(3.0, &stretches).unwrap();
    assert_eq!((grid.stretches(), grid.time(5), grid.step(6)), (stretches.to_vec(), 1.5, 0.25));
    assert!(Grid::from_stretches(3.1, &stretches).is_err());
    assert!(Grid::from_stretches(1.0, &[(1.0, 1), (0.5, 0)]).is_err());
}
