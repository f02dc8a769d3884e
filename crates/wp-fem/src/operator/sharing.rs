//! Results that are made once for all the threads that work with clones of an operator.

use std::any::Any;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Operator;
use crate::{Error, Result};

/// How many results are kept. Each may be as large as a factor.
const KEPT: usize = 8;

/// A name, and the bits of the numbers that the result depends on.
type Key = (&'static str, Vec<u64>);
type Slot = Arc<Mutex<Option<Box<dyn Any + Send>>>>;

#[derive(Default)]
pub(super) struct Sharing {
    is_on: AtomicBool,
    /// The most recently used comes last.
    slots: Mutex<Vec<(Key, Slot)>>,
}

impl Operator {
    /// From now on all clones keep their latest factors for each other, and wait for one that
    /// another thread is making. Threads that use them must not share a rayon pool, where one could
    /// come to wait for itself.
    #[doc(hidden)]
    pub fn share_between_threads(&self) {
        self.cache.sharing.is_on.store(true, Ordering::Relaxed);
    }

    /// What `make` gives, or has given for this `name` and these `numbers`.
    pub(super) fn shared<T: Clone + Send + 'static>(
        &self,
        name: &'static str,
        numbers: &[&[f64]],
        mut make: impl FnMut() -> Result<T>,
    ) -> Result<T> {
        let sharing = &self.cache.sharing;
        let Some(slot) = sharing.slot(name, numbers) else { return make() };
        let mut known = lock(&slot);
        if let Some(value) = known.as_ref().and_then(|value| value.downcast_ref::<T>()) {
            return Ok(value.clone());
        }
        let value = match make() {
            // What is kept may be what leaves no room.
            Err(Error::TooLarge { .. }) => {
                lock(&sharing.slots).clear();
                make()
            }
            outcome => outcome,
        }?;
        *known = Some(Box::new(value.clone()));
        Ok(value)
    }
}

impl Sharing {
    fn slot(&self, name: &'static str, numbers: &[&[f64]]) -> Option<Slot> {
        if !self.is_on.load(Ordering::Relaxed) {
            return None;
        }
        let key = (name, numbers.concat().iter().map(|number| number.to_bits()).collect());
        let mut slots = lock(&self.slots);
        let slot = match slots.iter().position(|slot| slot.0 == key) {
            Some(place) => slots.remove(place).1,
            None => Slot::default(),
        };
        slots.push((key, slot.clone()));
        if slots.len() > KEPT {
            slots.remove(0);
        }
        Some(slot)
    }
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
