//! The sections of format 2.2.

use super::contents::{Contents, Owner};
use super::cursor::Cursor;
use super::kinds::{Form, Kind};
use crate::Result;

/// Counts are text even in a binary file.
fn announced(cursor: &mut Cursor, what: &str) -> Result<usize> {
    let count = cursor.text_size()?;
    let count = cursor.plausible(count, 2, what)?;
    cursor.end_record()?;
    cursor.start_data();
    Ok(count)
}

pub(super) fn nodes(cursor: &mut Cursor, contents: &mut Contents, parametric: bool) -> Result<()> {
    let count = announced(cursor, "nodes")?;
    contents.nodes.reserve(count, cursor)?;
    for _ in 0..count {
        contents.nodes.tags.push(cursor.size()?);
        contents.nodes.read_point(cursor)?;
        if parametric {
            let (dimension, _entity) = (cursor.dimension()?, cursor.integer()?);
            cursor.skip_reals(dimension % 3)?;
        }
        cursor.end_record()?;
    }
    Ok(())
}

pub(super) fn elements(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    contents.nodes.close(cursor)?;
    let mut left = announced(cursor, "elements")?;
    while left > 0 {
        if cursor.is_binary() {
            let kind = Contents::kind(cursor.integer()?, cursor)?;
            let (count, labels) = (cursor.count(2, "elements")?, cursor.size()?);
            left = (left.checked_sub(count)).ok_or_else(|| {
                cursor.error("there are more elements than the section announces")
            })?;
            for _ in 0..count {
                let tag = cursor.size()?;
                labels_and_nodes(cursor, contents, kind, tag, labels)?;
            }
        } else {
            let tag = cursor.size()?;
            let kind = Contents::kind(cursor.integer()?, cursor)?;
            let labels = cursor.size()?;
            labels_and_nodes(cursor, contents, kind, tag, labels)?;
            left -= 1;
        }
    }
    Ok(())
}

/// The labels are the physical group, the entity, the number of partitions, the partition that owns
/// the element, and the negatives of those where it is a ghost.
#[inline]
fn labels_and_nodes(
    cursor: &mut Cursor,
    contents: &mut Contents,
    kind: Kind,
    tag: u64,
    labels: u64,
) -> Result<()> {
    let group = if labels > 0 { cursor.integer()?.abs() } else { 0 };
    let mut is_partitioned = false;
    for place in 1..labels {
        match (place, cursor.integer()?, kind.form) {
            (2, count, _) => is_partitioned = u64::try_from(count) == Ok(labels - 3),
            (3.., partition, Form::Known(_, dimension)) if is_partitioned && partition != 0 => {
                let partitions = &mut contents.partitions;
                partitions.is_count_unknown = true;
                let set =
                    if partition > 0 { &mut partitions.held } else { &mut partitions.expected };
                set[dimension].insert(partition.abs());
            }
            _ => {}
        }
    }
    contents.read_element(cursor, kind, tag, Owner::Group(group))
}
