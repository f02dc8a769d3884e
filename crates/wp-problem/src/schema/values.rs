//! The kinds of value that keys take. Each is read from any of its forms, and checks itself.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::check::{At, Check, Walk};
use crate::expression::Expression;

pub const NOT_A_NUMBER: &str = "must be a number; it cannot depend on x, y, z or t";

/// Whichever form a value has. Unlike an untagged enum, this keeps the errors of its parts.
pub enum Any<Item = IgnoredAny, Table = IgnoredAny> {
    Number(f64),
    Text(String),
    List(Vec<Item>),
    Table(Table),
}

impl<'de, Item: Deserialize<'de>, Table: Deserialize<'de>> Deserialize<'de> for Any<Item, Table> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyVisitor(PhantomData))
    }
}

struct AnyVisitor<Item, Table>(PhantomData<(Item, Table)>);

impl<'de, Item: Deserialize<'de>, Table: Deserialize<'de>> Visitor<'de>
    for AnyVisitor<Item, Table>
{
    type Value = Any<Item, Table>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a number, or text in quotes")
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self::Value, E> {
        Ok(Any::Number(value as f64))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Self::Value, E> {
        Ok(Any::Number(value as f64))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self::Value, E> {
        Ok(Any::Number(value))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Any::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(Any::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Self::Value, A::Error> {
        Table::deserialize(MapAccessDeserializer::new(entries)).map(Any::Table)
    }
}

impl<Item, Table> Any<Item, Table> {
    /// A number or an expression; `wanted` names what else the key would have taken.
    pub fn formula(self, wanted: &str) -> Result<Expression, String> {
        match self {
            Self::Number(value) => Ok(Expression::number(value)),
            Self::Text(text) => Expression::parse(&text).map_err(|error| error.to_string()),
            Self::List(_) => Err(format!("found a list, expected {wanted}")),
            Self::Table(_) => Err(format!("found a table, expected {wanted}")),
        }
    }
}

/// Reads `$name` as `$form`, and then converts it.
macro_rules! read_as {
    ($name:ty, $form:ty, $convert:expr) => {
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let convert: fn($form) -> Result<Self, String> = $convert;
                convert(<$form>::deserialize(deserializer)?).map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(super) use read_as;

read_as!(Expression, Any, |any| any.formula("a number or an expression in quotes"));

/// A finite number, which may be written as a constant expression such as `"2*pi"`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Number(pub f64);

read_as!(Number, Any, |any| match any {
    Any::Number(value) => Ok(Number(value)),
    other =>
        (other.formula("a number")?.as_number().map(Number)).ok_or_else(|| NOT_A_NUMBER.to_owned()),
});

#[derive(Clone, Copy, Debug, Default)]
pub struct Positive(pub f64);

read_as!(Positive, Number, |Number(value)| Ok(Positive(value)));

#[derive(Clone, Copy, Debug, Default)]
pub struct NotNegative(pub f64);

read_as!(NotNegative, Number, |Number(value)| Ok(NotNegative(value)));

/// A whole number from `LEAST` to `MOST`.
#[derive(Clone, Copy, Debug)]
pub struct Count<const LEAST: usize, const MOST: usize>(pub usize);

impl<const LEAST: usize, const MOST: usize> Count<LEAST, MOST> {
    fn fault(value: f64) -> Option<String> {
        let is_valid = value.fract() == 0.0 && (LEAST as f64..=MOST as f64).contains(&value);
        (!is_valid).then(|| format!("must be a whole number from {LEAST} to {MOST}, not {value}"))
    }
}

impl<'de, const LEAST: usize, const MOST: usize> Deserialize<'de> for Count<LEAST, MOST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Number(value) = Number::deserialize(deserializer)?;
        Self::fault(value).map_or(Ok(Self(value as usize)), |cause| Err(de::Error::custom(cause)))
    }
}

impl<const LEAST: usize, const MOST: usize> Check for Count<LEAST, MOST> {
    fn check(&mut self, walk: &mut Walk<'_>) -> crate::Result<()> {
        walk.refuse(Self::fault(self.0 as f64))
    }
}

/// A name or a number, as groups, columns and receivers have.
#[derive(Clone, Debug, PartialEq)]
pub enum Label {
    Name(String),
    Number(i64),
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => name.fmt(out),
            Self::Number(number) => number.fmt(out),
        }
    }
}

fn label<Item>(any: Any<Item>) -> Result<Label, String> {
    match any {
        Any::Text(name) => Ok(Label::Name(name)),
        Any::Number(number) if number.fract() == 0.0 => Ok(Label::Number(number as i64)),
        _ => Err("expected a name in quotes, or a whole number".to_owned()),
    }
}

read_as!(Label, Any, label);

/// One label, or a list of them.
#[derive(Clone, Debug)]
pub struct Labels(pub Vec<Label>);

read_as!(Labels, Any<Label>, |any| match any {
    Any::List(labels) => Ok(Labels(labels)),
    one => Ok(Labels(vec![label(one)?])),
});

/// Two or three coordinates.
#[derive(Clone, Debug)]
pub struct Point(pub Vec<f64>);

read_as!(Point, Vec<Number>, |numbers| match numbers.len() {
    // x alone is for a point whose surface gives its height.
    1..=3 => Ok(Point(numbers.iter().map(|number| number.0).collect())),
    count => Err(format!("a point has 2 or 3 coordinates, not {count}")),
});

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileName {
    pub file: At<String>,
}

/// Values over the unknowns of a problem, or over its mesh.
#[derive(Clone, Debug)]
pub enum Values {
    Formula(Expression),
    List(Vec<f64>),
    /// One for each component of a solid's displacement.
    Formulas(Vec<Expression>),
    File(At<String>),
}

/// An entry of a list, which may be too long to make a formula of each number.
enum Entry {
    Number(f64),
    Formula(Box<Expression>),
}

read_as!(Entry, Any, |any| match any {
    Any::Number(value) => Ok(Entry::Number(value)),
    other => other.formula("a number").map(|formula| Entry::Formula(Box::new(formula))),
});

impl Values {
    fn of_entries(entries: Vec<Entry>) -> Result<Self, String> {
        let number = |entry: &Entry| match entry {
            Entry::Number(value) => Some(*value),
            Entry::Formula(formula) => formula.as_number(),
        };
        let formula = |entry| match entry {
            Entry::Number(value) => Expression::number(value),
            Entry::Formula(formula) => *formula,
        };
        match entries.iter().map(number).collect() {
            Some(numbers) => Ok(Self::List(numbers)),
            None if entries.len() <= 3 => {
                Ok(Self::Formulas(entries.into_iter().map(formula).collect()))
            }
            None => Err(NOT_A_NUMBER.to_owned()),
        }
    }
}

read_as!(Values, Any<Entry, FileName>, |any| match any {
    Any::List(entries) => Values::of_entries(entries),
    Any::Table(name) => Ok(Values::File(name.file)),
    other => other.formula("an expression").map(Values::Formula),
});

/// Rows, counted from 1, with their weights.
#[derive(Clone, Debug)]
pub struct Weights(pub Vec<(usize, f64)>);

read_as!(Weights, Any<IgnoredAny, BTreeMap<String, Number>>, |any| {
    let Any::Table(table) = any else {
        return Err("expected rows with their weights, such as { 12 = 1.0, 6 = -1.0 }".to_owned());
    };
    let entry = |(row, Number(weight)): (String, Number)| match row.parse() {
        Ok(row) => Ok((row, weight)),
        Err(_) => Err(format!("`{row}` is not the number of a row")),
    };
    table.into_iter().map(entry).collect::<Result<_, _>>().map(Weights)
});

/// One expression, or a list of them.
#[derive(Clone, Debug, Default)]
pub struct Formulas(pub Vec<Expression>);

read_as!(Formulas, Any<Expression>, |any| match any {
    Any::List(expressions) => Ok(Formulas(expressions)),
    one => Ok(Formulas(vec![one.formula("an expression, or a list of them")?])),
});

pub(super) fn not_finite(values: &[f64]) -> Option<String> {
    values
        .iter()
        .find(|value| !value.is_finite())
        .map(|value| format!("must be finite, not {value}"))
}

/// Checks each kind by a function that gives its fault, if it has one.
macro_rules! checks {
    ($($name:ty => $fault:expr,)*) => {$(
        impl Check for $name {
            fn check(&mut self, walk: &mut Walk<'_>) -> crate::Result<()> {
                let fault: fn(&Self) -> Option<String> = $fault;
                walk.refuse(fault(self))
            }
        }
    )*};
}

checks! {
    Expression => |formula| not_finite(formula.as_number().as_slice()),
    Number => |&Number(value)| not_finite(&[value]),
    Positive => |&Positive(value)| {
        not_finite(&[value]).or((value <= 0.0).then(|| format!("must be positive, not {value}")))
    },
    NotNegative => |&NotNegative(value)| {
        not_finite(&[value]).or((value < 0.0).then(|| format!("cannot be negative, but is {value}")))
    },
    Labels => |labels| labels.0.is_empty().then(|| "the list is empty".to_owned()),
    Weights => |weights| weights.0.is_empty().then(|| "the table is empty".to_owned()),
    Point => |point| not_finite(&point.0),
}

impl Check for Label {}

impl Check for Values {
    fn check(&mut self, walk: &mut Walk<'_>) -> crate::Result<()> {
        match self {
            Self::Formula(formula) => formula.check(walk),
            Self::List(values) => walk.refuse(not_finite(values)),
            Self::Formulas(formulas) => formulas.check(walk),
            Self::File(name) => walk.field("file", name),
        }
    }
}

impl Check for Formulas {
    fn check(&mut self, walk: &mut Walk<'_>) -> crate::Result<()> {
        match &mut self.0[..] {
            [only] => only.check(walk),
            _ => self.0.check(walk),
        }
    }
}
