//! The kinds of value that keys take. Each checks itself as it is read.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use crate::problem::document::Span;
use crate::problem::expression::Expression;

/// A value and its place in the file.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "Spanned<T>")]
pub struct At<T> {
    pub span: Span,
    inner: T,
}

impl<T> From<Spanned<T>> for At<T> {
    fn from(spanned: Spanned<T>) -> Self {
        Self { span: spanned.span().into(), inner: spanned.into_inner() }
    }
}

impl<T> From<&At<T>> for Span {
    fn from(at: &At<T>) -> Self {
        at.span
    }
}

impl<T> Deref for At<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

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

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self::Value, E> {
        if value.is_finite() {
            Ok(Any::Number(value))
        } else {
            Err(E::custom(format!("must be finite, not {value}")))
        }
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
        let expression = match self {
            Self::Number(value) => Expression::number(value),
            Self::Text(text) => Expression::parse(&text).map_err(|error| error.to_string())?,
            Self::List(_) => return Err(format!("found a list, expected {wanted}")),
            Self::Table(_) => return Err(format!("found a table, expected {wanted}")),
        };
        match expression.as_number() {
            Some(value) if !value.is_finite() => Err(format!("must be finite, not {value}")),
            _ => Ok(expression),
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
    other => (other.formula("a number")?.as_number().map(Number))
        .ok_or_else(|| "must be a number; it cannot depend on x, y, z or t".to_owned()),
});

#[derive(Clone, Copy, Debug)]
pub struct Positive(pub f64);

read_as!(Positive, Number, |Number(value)| {
    if value > 0.0 { Ok(Positive(value)) } else { Err(format!("must be positive, not {value}")) }
});

#[derive(Clone, Copy, Debug, Default)]
pub struct NotNegative(pub f64);

read_as!(NotNegative, Number, |Number(value)| {
    if value >= 0.0 {
        Ok(NotNegative(value))
    } else {
        Err(format!("cannot be negative, but is {value}"))
    }
});

/// A whole number from `LEAST` to `MOST`.
#[derive(Clone, Copy, Debug)]
pub struct Count<const LEAST: usize, const MOST: usize>(pub usize);

impl<'de, const LEAST: usize, const MOST: usize> Deserialize<'de> for Count<LEAST, MOST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Number(value) = Number::deserialize(deserializer)?;
        if value.fract() == 0.0 && (LEAST as f64..=MOST as f64).contains(&value) {
            return Ok(Self(value as usize));
        }
        Err(de::Error::custom(format!(
            "must be a whole number from {LEAST} to {MOST}, not {value}"
        )))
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
    Any::List(labels) if labels.is_empty() => Err("the list is empty".to_owned()),
    Any::List(labels) => Ok(Labels(labels)),
    one => Ok(Labels(vec![label(one)?])),
});

/// Two or three coordinates.
#[derive(Clone, Debug)]
pub struct Point(pub Vec<f64>);

read_as!(Point, Vec<Number>, |numbers| match numbers.len() {
    2 | 3 => Ok(Point(numbers.iter().map(|number| number.0).collect())),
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
    File(At<String>),
}

read_as!(Values, Any<Number, FileName>, |any| match any {
    Any::List(numbers) => Ok(Values::List(numbers.iter().map(|number| number.0).collect())),
    Any::Table(name) => Ok(Values::File(name.file)),
    other => other.formula("an expression").map(Values::Formula),
});

/// One expression, or a list of them.
#[derive(Clone, Debug)]
pub struct Formulas(pub Vec<Expression>);

read_as!(Formulas, Any<Expression>, |any| match any {
    Any::List(expressions) => Ok(Formulas(expressions)),
    one => Ok(Formulas(vec![one.formula("an expression, or a list of them")?])),
});
