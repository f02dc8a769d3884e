use std::path::Path;

use proptest::prelude::*;
use wp_problem::input::stations::{Stations, parse};

use crate::{assert_refused, seeded};

fn read(text: &str, dimension: Option<usize>) -> wp_problem::Result<Stations> {
    parse(text.as_bytes(), Path::new("stations.csv"), 5, dimension)
}

/// Each row as its name and coordinates, with a dash for what it lacks.
fn rows(text: &str, dimension: Option<usize>) -> String {
    let found = read(text, dimension).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    let rows = found.rows.into_iter().map(|row| {
        let [x, y, z] = row.coordinates.map(|it| it.map_or("-".into(), |it| it.to_string()));
        format!("{} {x} {y} {z}", row.name.as_deref().unwrap_or("-"))
    });
    rows.collect::<Vec<_>>().join("; ")
}

#[test]
fn a_list_reads_alike_however_it_was_saved() {
    for text in [
        "name,x,y\nA,100.5,-2\nB,200,0\n",
        "A,100.5,-2\nB,200,0",
        "A, 100.5, -2\nB, 200, 0",
        "\u{feff}Station;X (m);Y (m)\r\nA;100,5;-2\r\n;;\r\nB;200;0\r\n",
        "Line 7, spring\n\nY,Code,X,gain\n-2,A,100.5,1\n0,B,200,\n",
        "Stations along x\nA\t100.5\t-2\nB\t200\t0\n",
        "# name x y\nA   100.5  -2   # on the hill\nB   200     0\n",
        "name x y\nA 100,5 -2\nB 200 0,0\n",
        "A 100,5 -2\nB 200 0,0\n",
        "A\t\t100.5\t-2\nB\t200\t\t0\n",
        ",sta,recX,rec_y\n0,A,100.5,-2\n1,B,200,0\n",
        "name,easting,northing\n,m,m\n\"A\",1.005e2,-2\nname,easting,northing\nB,200,0\n",
        "A,XX,100.5,-2,hill\nB,XX,200,0,\n",
    ] {
        assert_eq!(rows(text, None), "A 100.5 -2 -; B 200 0 -", "{text:?}");
    }
}

#[test]
fn names_and_coordinates_are_told_apart() {
    for (text, dimension, expected) in [
        ("St 1, 10, 0\nSt 2, 20, 0", None, "St 1 10 0 -; St 2 20 0 -"),
        ("7,10,0\nB2,20,0\n9,30,0", None, "7 10 0 -; B2 20 0 -; 9 30 0 -"),
        ("001,10,0\n002,20,0", None, "001 10 0 -; 002 20 0 -"),
        ("105,10,0\n101,20,0", Some(2), "105 10 0 -; 101 20 0 -"),
        ("105,10,0\n101,20,0", Some(3), "- 105 10 0; - 101 20 0"),
        ("105,10,0,1\n101,20,0,2", None, "105 10 0 1; 101 20 0 2"),
        ("1.5 10 0\n2.5 20 0", None, "- 1.5 10 0; - 2.5 20 0"),
        ("100 0\n200 0", None, "- 100 0 -; - 200 0 -"),
        (",x,y\n0,10,0\n1,20,0", None, "- 10 0 -; - 20 0 -"),
        ("shot,x,elevation\n4,10,-5", None, "4 10 - -5"),
        ("name,x\nA,10", None, "A 10 - -"),
        ("x\n10\n20", None, "- 10 - -; - 20 - -"),
    ] {
        assert_eq!(rows(text, dimension), expected, "{text:?}");
    }
}

#[test]
fn what_is_damaged_or_ambiguous_is_refused_with_its_line() {
    for (text, expected) in [
        ("", "has no rows"),
        ("name,x,y\n", ":1: no row follows"),
        ("name,x,y\nA,1,2\nB,1O,2", ":3: column 2: `1O` is not a number"),
        ("A,1O,2\nB,1,2\nC,2,2", ":1: column 2: `1O` is not a number"),
        ("A,1O,2O\nB,1,2\nC,2,2", ":1: column 2: `1O` is not a number"),
        ("A,1O,2\nB,1,2", ":1: `A,1O,2` has a figure where"),
        ("name,x,y\nA,1,2\nB,3", ":3: column 3: the cell is empty"),
        ("name,x,y\nA,1,nan", ":2: column 3: `nan` is not a finite"),
        ("name,x,y\nA,1,2\nB,1,5,2,5", ":3: the table has 3 columns, but this row has 5"),
        ("name x y z\nA 1 2 3\nB 1 3", ":3: the table has 4 columns, but this row has 3"),
        ("name,x,y\nA,1,2\nA,2,2", ":3: line 2 has the name `A` too"),
        ("name,x,y\n,1,2", ":2: a name is 1 to 100 bytes"),
        ("name,lat,lon\nA,47,8", ":1: latitudes and longitudes are not projected"),
        ("name,x,depth\nA,1,2", ":1: `depth` does not say"),
        ("name,sx,gx\nA,1,2", ":1: `sx` and `gx` name the same coordinate"),
        ("105,10,0\n101,20,0", ":1: the first number could be a name or x"),
        ("S1 AA 10 20 0 0\nS2 AA 20 20 0 0", ":1: it is not clear which numbers"),
        ("A,1,2\nname,x,y\nB,2,2", ":1: a row is above the header"),
        ("x,y\n1,0\n2,0\n3,0\n4,0\n5,0\n6,0", ":7: the limit is 5 rows"),
    ] {
        assert_refused(read(text, None), expected);
    }
    assert!(read("x (km),y (m)\n1,2", None).unwrap().warnings[0].contains("different units"));
    assert!(read("x;y\n1,200;2", None).unwrap().warnings[0].contains("decimal marks"));
}

#[test]
fn comments_that_look_like_rows_are_counted() {
    let warnings = |text| read(text, Some(2)).unwrap().warnings.join("\n");
    for (text, expected) in [
        ("name,x,y\n#1,100,-10\n#2,150,-10\nA,200,-10", "2 lines look like rows"),
        ("name x y\nA 200 -10\n# B 100 -10", "line 3 looks like a row"),
        ("A,200,-10\n#1,100,-10", "line 2 looks like a row"),
    ] {
        assert!(warnings(text).contains(expected), "{text:?}");
    }
    assert_eq!(warnings("# survey,7,2020\nname,x,y\n# line 2\nA,200,-10"), "");
    assert_eq!(rows("name,x,y\n\"#1\",100,-10", None), "#1 100 -10 -");
}

proptest! {
    #![proptest_config(seeded(2000))]
    #[test]
    fn any_text_gives_finite_rows_or_an_error(text in "((name|x|y|A|1|2,5|-|#|\"|é|)[,; \t\n]){0,14}") {
        match read(&text, Some(2)) {
            Ok(found) => prop_assert!(found.rows.iter().all(|row| row.coordinates[0].is_some_and(f64::is_finite))),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}
