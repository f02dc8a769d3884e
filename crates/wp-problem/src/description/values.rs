//! What several kinds of setting take: formulas, vectors, matrices, points and names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use sprs::CsMat;

use crate::expression::Expression;
use crate::schema::{self, At};

/// Makes `$name` from each type, by a function of the value.
macro_rules! convert {
    ($name:ident: $($from:ty => $make:expr),+ $(,)?) => {
        $(impl From<$from> for $name {
            fn from(value: $from) -> Self {
                let make: fn($from) -> _ = $make;
                Self(make(value))
            }
        })+
    };
}
pub(super) use convert;

/// A number, or an expression in x, y, z and t such as `"sin(pi*x)"`. A fault in the text is
/// reported, with its key, when the problem is built.
#[derive(Clone, Debug)]
pub struct Formula(pub(super) At<Expression>);

pub(super) fn parsed(text: &str) -> At<Expression> {
    match Expression::parse(text) {
        Ok(expression) => expression.into(),
        Err(error) => At::faulty(Expression::number(0.0), error.to_string()),
    }
}

pub(super) fn constant(value: f64) -> At<Expression> {
    Expression::number(value).into()
}

convert!(Formula: f64 => constant, &str => parsed, String => |text| parsed(&text));

pub(super) fn formulas(each: impl IntoIterator<Item = impl Into<Formula>>) -> At<schema::Formulas> {
    At::all(each.into_iter().map(|formula| formula.into().0)).map(schema::Formulas)
}

pub(super) fn numbers(each: impl IntoIterator<Item = f64>) -> Vec<schema::Number> {
    each.into_iter().map(schema::Number).collect()
}

/// A value for each unknown, in the documented order: a list, a file, one number for all, or as
/// initial data on a mesh an expression in x, y and z.
#[derive(Clone, Debug)]
pub struct Values(pub(super) At<schema::Values>);

impl Values {
    /// A solid's initial data: a formula in x, y and z for each component.
    pub fn components(each: impl IntoIterator<Item = impl Into<Formula>>) -> Self {
        Self(formulas(each).map(|formulas| schema::Values::Formulas(formulas.0)))
    }

    /// A Matrix Market or `.npy` file.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(schema::Values::File(file_name(path.as_ref())).into())
    }
}

convert!(Values:
    f64 => |value| constant(value).map(schema::Values::Formula),
    &str => |text| parsed(text).map(schema::Values::Formula),
    Vec<f64> => |values| schema::Values::List(values).into(),
);

impl<const N: usize> From<[f64; N]> for Values {
    fn from(values: [f64; N]) -> Self {
        values.to_vec().into()
    }
}

/// A sparse matrix, or the path of a file that holds one.
#[derive(Clone, Debug)]
pub struct Matrix(pub(super) At<schema::Matrix>);

convert!(Matrix:
    CsMat<f64> => |matrix| schema::Matrix::Given(Arc::new(matrix)).into(),
    &str => |path| schema::Matrix::File(path.to_owned()).into(),
    &Path => |path| file_name(path).map(schema::Matrix::File),
    PathBuf => |path| file_name(&path).map(schema::Matrix::File),
);

/// Two or three coordinates.
#[derive(Clone, Debug)]
pub struct Point(pub(super) At<schema::Point>);

convert!(Point:
    [f64; 2] => |point| schema::Point(point.into()).into(),
    [f64; 3] => |point| schema::Point(point.into()).into(),
);

/// The name or the number of a group, a column or a channel. Columns and channels count from 1.
#[derive(Clone, Debug)]
pub struct Label(pub(super) schema::Label);

convert!(Label:
    &str => |name| schema::Label::Name(name.to_owned()),
    String => schema::Label::Name,
    i64 => schema::Label::Number,
);

pub(super) fn labels(each: impl IntoIterator<Item = impl Into<Label>>) -> schema::Labels {
    schema::Labels(each.into_iter().map(|label| label.into().0).collect())
}

pub(super) fn file_name(path: &Path) -> At<String> {
    match path.to_str() {
        Some(name) => name.to_owned().into(),
        None => At::faulty(String::new(), format!("the path {} is not UTF-8", path.display())),
    }
}
