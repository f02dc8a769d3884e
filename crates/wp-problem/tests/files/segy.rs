use std::path::Path;

use proptest::prelude::*;
use wp_problem::input::segy::{Traces, parse};

use crate::{assert_refused, seeded};

/// 100, -118.625 and 0.15625, by the standard's definition of IBM's floats.
const IBM: [u32; 3] = [0x4264_0000, 0xc276_a000, 0x4028_0000];
const VALUES: [f32; 3] = [100.0, -118.625, 0.156_25];

struct File {
    bytes: Vec<u8>,
    is_little: bool,
}

impl File {
    /// A trace of [`VALUES`] for each pair of an inline's and a crossline's number.
    fn new(format: u64, is_little: bool, lines: &[[u64; 2]]) -> Self {
        let mut file = Self { bytes: vec![0; 3600 + 252 * lines.len()], is_little };
        file.put(3221, 2, 3).put(3225, 2, format);
        for (trace, &[inline, crossline]) in lines.iter().enumerate() {
            let start = 3600 + 252 * trace;
            file.put(start + 115, 2, 3).put(start + 189, 4, inline).put(start + 193, 4, crossline);
            for sample in 0..3 {
                let bits = if format == 1 { IBM[sample] } else { VALUES[sample].to_bits() };
                file.put(start + 241 + 4 * sample, 4, bits.into());
            }
        }
        file
    }

    fn put(&mut self, byte: usize, size: usize, value: u64) -> &mut Self {
        let field = &mut self.bytes[byte - 1..][..size];
        field.copy_from_slice(&value.to_be_bytes()[8 - size..]);
        if self.is_little {
            field.reverse();
        }
        self
    }

    fn read(&self) -> wp_problem::Result<Traces> {
        parse(&self.bytes, Path::new("model.sgy"))
    }

    #[track_caller]
    fn assert_holds(&self, shape: &[usize]) {
        let values = self.read().unwrap().values;
        assert_eq!(values.shape(), shape);
        assert!(values.iter().zip(VALUES.iter().cycle()).all(|(&a, &b)| a == f64::from(b)));
    }
}

#[test]
fn both_kinds_of_float_are_read_in_both_byte_orders() {
    for (format, is_little) in [(1, false), (1, true), (5, false), (5, true)] {
        File::new(format, is_little, &[[0, 0]; 4]).assert_holds(&[4, 3]);
    }
}

#[test]
fn traces_that_fill_a_grid_of_lines_are_a_volume() {
    let lines = [[7, 1], [7, 2], [7, 3], [9, 1], [9, 2], [9, 3]];
    File::new(5, false, &lines).assert_holds(&[2, 3, 3]);
    let by_crosslines = File::new(5, true, &lines.map(|[a, b]| [b, a]));
    assert!(by_crosslines.read().unwrap().reading.starts_with("2 crosslines of 3 traces"));
    File::new(5, false, &lines[..3]).assert_holds(&[3, 3]);
    assert_refused(File::new(5, false, &lines[..5]).read(), "2 traces, but the first has 3");
}

#[test]
fn the_headers_of_each_revision_are_followed() {
    for is_little in [false, true] {
        let new = || File::new(1, is_little, &[[0, 0]; 2]);
        new().put(3221, 2, 0).assert_holds(&[2, 3]);
        // In revision 0 these bytes mean nothing.
        new().put(3501, 8, u64::MAX).assert_holds(&[2, 3]);
        let mut file = new();
        file.put(3501, 2, 0x100).put(3505, 2, 2).bytes.splice(3600..3600, [0x40; 6400]);
        file.assert_holds(&[2, 3]);
        let mut file = new();
        file.put(3501, 1, 2).put(3221, 2, 0).put(3269, 4, 3).put(3529, 4, 1);
        file.put(3513, 8, 2).bytes.extend([0x40; 3200]);
        file.assert_holds(&[2, 3]);
        assert_refused(file.put(3513, 8, 3).read(), "3 traces of 3 samples take 7556 bytes");
    }
}

#[test]
fn damage_is_refused_with_its_figures() {
    let new = || File::new(5, false, &[[0, 0]; 4]);
    for (length, expected) in [
        (4600, "4 traces of 3 samples take 4608 bytes, but the file has 4600"),
        (3600, "take 3852 bytes, but the file has 3600"),
        (100, "headers take 3600 bytes, but the file has 100"),
    ] {
        let mut file = new();
        file.bytes.truncate(length);
        assert_refused(file.read(), expected);
    }
    assert_refused(new().put(3225, 2, 99).read(), "this is not SEG-Y");
    assert_refused(new().put(3852 + 115, 2, 7).read(), "trace 2 has 7 samples");
    assert_refused(new().put(3852 + 245, 4, 0x7fc0_0000).read(), "sample 2 of trace 2 is NaN");
}

proptest! {
    #![proptest_config(seeded(2000))]
    #[test]
    fn any_header_gives_no_more_values_than_bytes(
        revision in 0..3u64,
        changes in prop::collection::vec((prop_oneof![3221..3227usize, 3269..3273usize, 3503..3533usize], any::<u8>()), 1..4),
    ) {
        let mut file = File::new(5, false, &[[0, 0]; 4]);
        file.put(3501, 1, revision);
        changes.iter().for_each(|&(byte, value)| file.bytes[byte - 1] = value);
        prop_assert!(file.read().map_or_else(|it| it.is_bad_input(), |it| it.values.len() < 4608));
    }
}
