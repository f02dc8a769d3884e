//! The values that only elastic problems have.

use serde::de::IntoDeserializer;
use serde::de::value::{Error, StringDeserializer};

use super::values::{Any, read_as};
use super::{Check, Component, Walk};

/// One component, or a list of them.
#[derive(Clone, Debug)]
pub struct Components(pub Vec<Component>);

read_as!(Components, Any<Component>, |any| match any {
    Any::List(components) => Ok(Components(components)),
    Any::Text(word) => {
        let word: StringDeserializer<Error> = word.into_deserializer();
        Component::deserialize(word).map(|one| Components(vec![one])).map_err(|it| it.to_string())
    }
    _ => Err("expected a list out of \"x\", \"y\", \"z\" and \"normal\"".to_owned()),
});

impl Check for Components {
    fn check(&mut self, walk: &mut Walk<'_>) -> crate::Result<()> {
        let is_repeated = (0..self.0.len()).any(|place| self.0[..place].contains(&self.0[place]));
        walk.refuse(self.0.is_empty().then(|| "the list is empty".to_owned()))?;
        walk.refuse(is_repeated.then(|| "a component is listed twice".to_owned()))
    }
}
