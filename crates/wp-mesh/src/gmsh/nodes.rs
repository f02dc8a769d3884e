//! The nodes of a file, and their lookup by tag.

use super::cursor::Cursor;
use crate::{Mesh, Result};

const ABSENT: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Nodes {
    pub(super) points: Vec<[f64; 3]>,
    pub(super) tags: Vec<u64>,
    lookup: Option<Lookup>,
}

enum Lookup {
    /// Tags that count up from the first, as Gmsh writes them by default.
    Consecutive {
        first: u64,
    },
    /// Tags that fill a fair share of their range.
    Table {
        lowest: u64,
        indices: Vec<u32>,
    },
    Sorted(Vec<(u64, u32)>),
}

impl Nodes {
    pub(super) fn reserve(&mut self, count: usize, cursor: &Cursor) -> Result<()> {
        if self.lookup.is_some() {
            return Err(cursor.error("nodes follow the elements; are these two files joined?"));
        }
        if self.points.len() + count > Mesh::MAX_CELLS {
            return Err(cursor.error(format!("there are more than {} nodes", Mesh::MAX_CELLS)));
        }
        self.points.reserve(count);
        self.tags.reserve(count);
        Ok(())
    }

    /// Reads the coordinates of the first node that has a tag and no point yet.
    #[inline]
    pub(super) fn read_point(&mut self, cursor: &mut Cursor) -> Result<()> {
        let point = [cursor.real()?, cursor.real()?, cursor.real()?];
        if !point.iter().all(|x| x.is_finite()) {
            let tag = self.tags[self.points.len()];
            return Err(cursor.error(format!("node {tag} has a coordinate that is not finite")));
        }
        self.points.push(point);
        Ok(())
    }

    /// Prepares [`index`](Self::index), once all nodes are in.
    pub(super) fn close(&mut self, cursor: &Cursor) -> Result<()> {
        if self.lookup.is_some() {
            return Ok(());
        }
        let tags = std::mem::take(&mut self.tags);
        let (Some(&lowest), Some(&highest)) = (tags.iter().min(), tags.iter().max()) else {
            return Err(cursor.error("no nodes come before the elements"));
        };
        let twice = |tag| cursor.file_error(format!("two nodes have the tag {tag}"));
        let numbered = tags.iter().copied().zip(0u32..);
        self.lookup = Some(if numbered.clone().all(|(tag, index)| tag - lowest == index.into()) {
            Lookup::Consecutive { first: lowest }
        } else if highest - lowest < 8 * tags.len() as u64 {
            let mut indices = vec![ABSENT; (highest - lowest) as usize + 1];
            for (tag, index) in numbered {
                if std::mem::replace(&mut indices[(tag - lowest) as usize], index) != ABSENT {
                    return Err(twice(tag));
                }
            }
            Lookup::Table { lowest, indices }
        } else {
            let mut pairs: Vec<_> = numbered.collect();
            pairs.sort_unstable();
            if let Some(pair) = pairs.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                return Err(twice(pair[0].0));
            }
            Lookup::Sorted(pairs)
        });
        Ok(())
    }

    #[inline]
    pub(super) fn index(&self, tag: u64) -> Option<u32> {
        match self.lookup.as_ref()? {
            Lookup::Consecutive { first } => {
                let index = tag.checked_sub(*first)?;
                (index < self.points.len() as u64).then_some(index as u32)
            }
            Lookup::Table { lowest, indices } => {
                let place = usize::try_from(tag.checked_sub(*lowest)?).ok()?;
                indices.get(place).copied().filter(|&index| index != ABSENT)
            }
            Lookup::Sorted(pairs) => {
                pairs.binary_search_by_key(&tag, |pair| pair.0).ok().map(|place| pairs[place].1)
            }
        }
    }
}
