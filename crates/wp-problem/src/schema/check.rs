//! One walk over a problem, which gives each setting its key and checks each value by itself.

use std::fmt::Write;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use serde::{Deserialize, Deserializer};

use crate::Result;
use crate::key::{Key, Keys};

/// A value that messages can name.
#[derive(Clone, Debug, Default)]
pub struct At<T> {
    pub key: Key,
    value: T,
    /// Why a program's value could not be taken. `value` then only fills its place.
    fault: Option<String>,
}

impl<T> At<T> {
    pub fn faulty(filler: T, fault: String) -> Self {
        Self { fault: Some(fault), ..Self::from(filler) }
    }

    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> At<U> {
        At { key: self.key, value: convert(self.value), fault: self.fault }
    }

    /// Another value that messages name alike.
    pub fn with<U>(&self, value: U) -> At<U> {
        At { key: self.key, value, fault: None }
    }

    /// All the values, with the first fault.
    pub fn all(each: impl IntoIterator<Item = Self>) -> At<Vec<T>> {
        let (values, faults): (_, Vec<_>) = each.into_iter().map(|it| (it.value, it.fault)).unzip();
        At { key: Key::default(), value: values, fault: faults.into_iter().flatten().next() }
    }
}

/// A setting that is given.
pub fn set<T>(value: T) -> Option<At<T>> {
    Some(value.into())
}

impl<T> From<T> for At<T> {
    fn from(value: T) -> Self {
        Self { key: Key::default(), value, fault: None }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for At<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::from)
    }
}

impl<T> From<&At<T>> for Key {
    fn from(at: &At<T>) -> Self {
        at.key
    }
}

impl<T> Deref for At<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for At<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

pub struct Walk<'a> {
    keys: &'a mut Keys,
    /// The key of the value that is being checked.
    path: String,
    /// Those of the data that a program gave.
    addresses: Vec<usize>,
}

impl<'a> Walk<'a> {
    pub fn new(keys: &'a mut Keys) -> Self {
        Self { keys, path: String::new(), addresses: Vec::new() }
    }

    pub fn into_addresses(self) -> Vec<usize> {
        self.addresses
    }

    pub fn field(&mut self, name: &str, value: &mut impl Check) -> Result<()> {
        let dot = if self.path.is_empty() { "" } else { "." };
        self.enter(format_args!("{dot}{}", name.trim_start_matches("r#")), value)
    }

    fn enter(&mut self, part: std::fmt::Arguments<'_>, value: &mut impl Check) -> Result<()> {
        let outer = self.path.len();
        self.path.write_fmt(part).expect("a string takes any text");
        value.check(self)?;
        self.path.truncate(outer);
        Ok(())
    }

    pub fn refuse(&mut self, fault: Option<String>) -> Result<()> {
        let Some(cause) = fault else { return Ok(()) };
        let key = self.keys.add(&self.path);
        Err(self.keys.error(key, cause))
    }
}

pub trait Check {
    fn check(&mut self, _walk: &mut Walk<'_>) -> Result<()> {
        Ok(())
    }
}

impl Check for bool {}

/// It may be the name of what a program gives in place of a file.
impl Check for String {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        walk.addresses.extend(walk.keys.data(self).map(|data| std::ptr::from_ref(data).addr()));
        Ok(())
    }
}

/// What a program gives in place of a file is checked where the file would be read.
impl<T> Check for Arc<T> {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        walk.addresses.push(Arc::as_ptr(self).addr());
        Ok(())
    }
}

impl<T: Check> Check for At<T> {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        walk.refuse(self.fault.take())?;
        self.key = walk.keys.add(&walk.path);
        self.value.check(walk)
    }
}

impl<T: Check> Check for Option<T> {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        self.iter_mut().try_for_each(|value| value.check(walk))
    }
}

impl<T: Check> Check for Vec<T> {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        (0..).zip(self).try_for_each(|(index, item)| walk.enter(format_args!("[{index}]"), item))
    }
}

impl<T: Check> Check for [T; 2] {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        self.iter_mut().try_for_each(|item| item.check(walk))
    }
}
