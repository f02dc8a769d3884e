//! The sections of format 4.1.

use std::collections::BTreeSet;

use super::contents::{Contents, Owner};
use super::cursor::Cursor;
use crate::Result;

fn list(cursor: &mut Cursor) -> Result<Vec<i64>> {
    (0..cursor.count(1, "tags")?).map(|_| cursor.integer()).collect()
}

pub(super) fn entities(
    cursor: &mut Cursor,
    contents: &mut Contents,
    is_partitioned: bool,
) -> Result<()> {
    cursor.start_data();
    if is_partitioned {
        let _partitions = cursor.size()?;
        for _ in 0..cursor.count(2, "ghost entities")? {
            let (tag, _partition) = (cursor.integer()?, cursor.integer()?);
            contents.ghost_entities.insert(tag);
        }
    }
    let mut counts = [0; 4];
    for count in &mut counts {
        *count = cursor.count(5, "entities")?;
    }
    for (dimension, count) in counts.into_iter().enumerate() {
        for _ in 0..count {
            let tag = cursor.integer()?;
            let mut is_seam = false;
            if is_partitioned {
                let (parent_dimension, _parent) = (cursor.integer()?, cursor.integer()?);
                is_seam = parent_dimension != dimension as i64;
                if let [partition] = list(cursor)?[..] {
                    contents.partition_of_entity.insert((dimension, tag), partition);
                }
            }
            cursor.skip_reals(if dimension == 0 { 3 } else { 6 })?;
            // A sign gives the orientation. A seam lists the groups of the region that it cuts.
            let groups: BTreeSet<i64> = list(cursor)?.into_iter().map(i64::abs).collect();
            let groups = groups.into_iter().filter(|&number| number != 0 && !is_seam);
            contents.entities.insert((dimension, tag), groups.collect());
            if dimension > 0 {
                list(cursor)?;
            }
        }
    }
    // Each file of a split mesh lists the entities of all. Once any has a group, Gmsh saves only
    // the elements of those that have.
    let has_groups = contents.entities.values().any(|groups| !groups.is_empty());
    for (key, &partition) in &contents.partition_of_entity {
        if !has_groups || !contents.entities[key].is_empty() {
            contents.partitions.expected[key.0].insert(partition);
        }
    }
    Ok(())
}

/// Reads a section's header and then its blocks, each of which says how many items it held.
fn blocks(
    cursor: &mut Cursor,
    what: &str,
    mut block: impl FnMut(&mut Cursor) -> Result<usize>,
) -> Result<()> {
    cursor.start_data();
    let (blocks, announced) = (cursor.count(4, "blocks")?, cursor.count(2, what)?);
    let _range_of_tags = (cursor.size()?, cursor.size()?);
    cursor.end_record()?;
    let header = cursor.clone();
    let found = (0..blocks).map(|_| block(cursor)).sum::<Result<usize>>()?;
    if found != announced {
        return Err(header.error(format!("{announced} {what} are announced, but {found} follow")));
    }
    Ok(())
}

pub(super) fn nodes(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    blocks(cursor, "nodes", |cursor| {
        let (dimension, _entity) = (cursor.dimension()?, cursor.integer()?);
        let parameters = if cursor.integer()? == 0 { 0 } else { dimension };
        let count = cursor.count(4, "nodes")?;
        contents.nodes.reserve(count, cursor)?;
        for _ in 0..count {
            contents.nodes.tags.push(cursor.size()?);
        }
        cursor.end_record()?;
        for _ in 0..count {
            contents.nodes.read_point(cursor)?;
            cursor.skip_reals(parameters)?;
            cursor.end_record()?;
        }
        Ok(count)
    })
}

pub(super) fn elements(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    contents.nodes.close(cursor)?;
    blocks(cursor, "elements", |cursor| {
        let (dimension, entity) = (cursor.dimension()?, cursor.integer()?);
        let kind = Contents::kind(cursor.integer()?, cursor)?;
        let count = cursor.count(1 + kind.nodes, "elements")?;
        contents.reserve(kind, count);
        // Entities of different dimensions may share a tag, and a ghost entity is in no list.
        let is_ghost = contents.ghost_entities.contains(&entity)
            && !contents.entities.contains_key(&(dimension, entity));
        let owner = if is_ghost { Owner::Ghost } else { Owner::Entity(entity) };
        let partition = contents.partition_of_entity.get(&(dimension, entity));
        contents.partitions.held[dimension].extend(partition.filter(|_| count > 0));
        for _ in 0..count {
            let tag = cursor.size()?;
            contents.read_element(cursor, kind, tag, owner)?;
        }
        Ok(count)
    })
}
