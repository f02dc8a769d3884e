//! What both versions of the format say, gathered and turned into a mesh.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::cursor::Cursor;
use super::curves::ElementNodes;
use super::kinds::{Form, Kind};
use super::nodes::Nodes;
use super::partitions::Partitions;
use super::precision::last_place;
use super::tensors::node_order;
use crate::curved::{Bulges, corners_only};
use crate::{Error, Group, Mesh, Result, Shape};

/// Memberships per element, on average, beyond which memory would outgrow the file.
const MOST_GROUPS_PER_ELEMENT: usize = 100;

/// Where an element's groups come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    /// The number of one group, or 0 for none.
    Group(i64),
    /// The tag of an entity, which lists its groups.
    Entity(i64),
    /// Another partition, whose element is only copied here.
    Ghost,
}

/// The elements of one shape and dimension.
#[derive(Default)]
struct Elements {
    corners: Vec<u32>,
    tags: Vec<u64>,
    /// Consecutive elements with one owner, and how many they are.
    runs: Vec<(Owner, usize)>,
    bulges: Bulges,
    /// How many have a curved edge that is not followed.
    straightened: usize,
}

#[derive(Default)]
pub(super) struct Contents {
    pub(super) nodes: Nodes,
    /// By dimension and number.
    pub(super) names: BTreeMap<(usize, i64), String>,
    /// The groups of each entity, by dimension and tag.
    pub(super) entities: BTreeMap<(usize, i64), Vec<i64>>,
    /// The partition of each entity that lies in just one, by dimension and tag.
    pub(super) partition_of_entity: BTreeMap<(usize, i64), i64>,
    pub(super) ghost_entities: BTreeSet<i64>,
    pub(super) partitions: Partitions,
    pub(super) warnings: Vec<String>,
    /// The dimension and tag of an element to refuse, and why: a second reading finds its line.
    pub(super) faulty: Option<(usize, u64, String)>,
    /// Whether every element gives only its corners.
    pub(super) straightens: bool,
    /// By dimension: the simplices, and the tensor cells.
    elements: [[Elements; 2]; 4],
    /// The places of the nodes of tensor cells, by dimension and degree.
    node_orders: BTreeMap<(usize, usize), Vec<[usize; 3]>>,
    others: BTreeMap<&'static str, usize>,
    element_nodes: Vec<u32>,
    ghosts: usize,
    last_place: OnceCell<f64>,
}

impl Contents {
    pub(super) fn kind(number: i64, cursor: &Cursor) -> Result<Kind> {
        Kind::numbered(number).ok_or_else(|| {
            cursor.error(format!("element type {number} is not a triangle, a quadrilateral, a tetrahedron or a hexahedron"))
        })
    }

    pub(super) fn reserve(&mut self, kind: Kind, count: usize) {
        if let Form::Known(shape, dimension) = kind.form {
            let elements = &mut self.elements[dimension][shape as usize];
            elements.corners.reserve(count * shape.corner_count(dimension));
            elements.tags.reserve(count);
        }
    }

    /// Reads the nodes of one element, which end its record.
    #[inline]
    pub(super) fn read_element(
        &mut self,
        cursor: &mut Cursor,
        kind: Kind,
        tag: u64,
        owner: Owner,
    ) -> Result<()> {
        self.element_nodes.clear();
        for _ in 0..kind.nodes {
            let node = cursor.size()?;
            self.element_nodes.push(self.nodes.index(node).ok_or_else(|| {
                cursor
                    .error(format!("element {tag} uses node {node}, which the file does not list"))
            })?);
        }
        cursor.end_record()?;
        if owner == Owner::Ghost {
            self.ghosts += 1;
            return Ok(());
        }
        let (shape, dimension) = match kind.form {
            Form::Known(shape, dimension) => (shape, dimension),
            Form::Other(name) => {
                *self.others.entry(name).or_default() += 1;
                return Ok(());
            }
        };
        if let Some((.., cause)) = self.faulty.as_ref().filter(|f| (f.0, f.1) == (dimension, tag)) {
            return Err(cursor.error(cause));
        }
        if kind.nodes_per_edge > 0 {
            self.add_shape(kind, shape, dimension);
        }
        let elements = &mut self.elements[dimension][shape as usize];
        let corners = &mut self.element_nodes[..shape.corner_count(dimension)];
        shape.reorder(corners);
        corners.iter().for_each(|&node| elements.corners.push(node));
        elements.tags.push(tag);
        match elements.runs.last_mut() {
            Some((last, count)) if *last == owner => *count += 1,
            _ => elements.runs.push((owner, 1)),
        }
        Ok(())
    }

    /// Keeps the shape of the element of higher order that was just read.
    fn add_shape(&mut self, kind: Kind, shape: Shape, dimension: usize) {
        let (nodes, points) = (&self.element_nodes[..], &self.nodes.points[..]);
        let last_place = *self.last_place.get_or_init(|| last_place(points));
        let element = ElementNodes { kind, dimension, nodes, points, last_place };
        let Elements { bulges, straightened, tags, .. } =
            &mut self.elements[dimension][shape as usize];
        let degree = kind.nodes_per_edge + 1;
        if shape == Shape::Tensor {
            let order = self.node_orders.entry((dimension, degree));
            let order = order.or_insert_with(|| node_order(dimension, degree));
            return match (!self.straightens).then(|| element.tensor_offsets(order)).flatten() {
                Some(offsets) => bulges.push_numbers(tags.len(), degree, &offsets),
                None => *straightened += usize::from(element.has_bent_tensor_edge()),
            };
        }
        match (!self.straightens).then(|| element.offsets()).flatten() {
            Some(offsets) => bulges.push(tags.len(), dimension, degree, &offsets),
            None => *straightened += usize::from(element.has_bent_edge()),
        }
    }

    fn count(&self, shape: Shape, dimension: usize) -> usize {
        self.elements[dimension][shape as usize].tags.len()
    }

    /// 3 if there are tetrahedra or hexahedra, else 2.
    pub(super) fn dimension(&self) -> usize {
        if self.count(Shape::Simplex, 3) + self.count(Shape::Tensor, 3) == 0 { 2 } else { 3 }
    }

    pub(super) fn into_mesh(mut self) -> Result<Mesh> {
        let (shape, dimension) = (self.only_shape()?, self.dimension());
        let count = self.count(shape, dimension);
        if count == 0 {
            return Err(Error::invalid_mesh(
                "there are no triangles or tetrahedra, nor quadrilaterals or hexahedra. Once any physical group exists, Gmsh saves \
                 only the elements in groups, so add a Physical Surface or Physical Volume, and \
                 mesh with -2 or -3",
            ));
        }
        Mesh::check_cell_count(count as f64)?;
        let groups = self.groups(shape, dimension)?;
        if dimension == 2 && self.entities.keys().chain(self.names.keys()).any(|key| key.0 == 3) {
            self.warnings.push(format!(
                "the file describes a volume, but no {} were saved, so the problem is \
                 two-dimensional. For a solid, add a Physical Volume and mesh with -3",
                shape.cells(3)
            ));
        }
        self.warnings.extend(self.partitions.warning(dimension));
        let Elements { mut corners, mut tags, bulges, straightened, .. } =
            std::mem::take(&mut self.elements[dimension][shape as usize]);
        if straightened > 0 {
            let advice = match shape {
                Shape::Simplex => {
                    ". Curves are followed up to order 3, and on complete triangles of order 4"
                }
                Shape::Tensor => ". On hexahedra, curves are followed up to order 4",
            };
            let advice = if self.straightens { "" } else { advice };
            self.warnings.push(corners_only(straightened) + advice);
        }
        corners.shrink_to_fit();
        tags.shrink_to_fit();
        let mut mesh = Mesh::unchecked(shape, dimension, self.nodes.points, corners);
        (mesh.tags.original, mesh.groups, mesh.warnings) = (tags, groups, self.warnings);
        (mesh.bulges, mesh.ghost_count) = (bulges, self.ghosts);
        if shape == Shape::Tensor && mesh.bent_count() == 0 {
            mesh.snap_to_lattice();
        }
        let mut mesh = mesh.validated()?;
        mesh.blend_inner_nodes();
        Ok(mesh)
    }

    /// The family that all surfaces and volumes belong to.
    fn only_shape(&self) -> Result<Shape> {
        let is_used = |shape: Shape| self.count(shape, 2) + self.count(shape, 3) > 0;
        match (is_used(Shape::Simplex), is_used(Shape::Tensor)) {
            (_, false) if self.others.is_empty() => return Ok(Shape::Simplex),
            (false, true) if self.others.is_empty() => return Ok(Shape::Tensor),
            _ => {}
        }
        let known = [Shape::Tensor, Shape::Simplex].into_iter().flat_map(|shape| {
            [2, 3].map(|dimension| (shape.cells(dimension), self.count(shape, dimension)))
        });
        let all = self.others.iter().map(|(&name, &count)| (name, count)).chain(known);
        let all: Vec<String> =
            all.filter(|it| it.1 > 0).map(|(name, count)| format!("{count} {name}")).collect();
        Err(Error::invalid_mesh(format!(
            "the mesh has {}; it must have only triangles and tetrahedra, or only quadrilaterals \
             and hexahedra. For the first, remesh without Recombine and with Mesh.RecombineAll = 0. \
             For the second, set Mesh.SubdivisionAlgorithm = 1 in a plane, or 2 in a volume",
            all.join(", ")
        )))
    }

    fn groups(&self, shape: Shape, top: usize) -> Result<Vec<Group>> {
        let mut groups: BTreeMap<(usize, i64), Group> = (self.names.iter())
            .map(|(&key, name)| (key, Group::empty(shape, key.0, key.1, Some(name.clone()))))
            .collect();
        let elements: usize = self.elements.iter().flatten().map(|it| it.tags.len()).sum();
        let mut allowance = MOST_GROUPS_PER_ELEMENT * elements.max(100_000);
        for (dimension, both) in self.elements[..=top].iter().enumerate() {
            let elements = &both[if dimension < 2 { 0 } else { shape as usize }];
            let mut start = 0;
            for (owner, count) in &elements.runs {
                let numbers = match owner {
                    Owner::Group(0) | Owner::Ghost => &[],
                    Owner::Group(number) => std::slice::from_ref(number),
                    Owner::Entity(tag) => {
                        self.entities.get(&(dimension, *tag)).map_or(&[][..], |e| e)
                    }
                };
                allowance = allowance.checked_sub(numbers.len() * count).ok_or_else(|| {
                    Error::invalid_mesh(format!(
                        "the elements are in more than {MOST_GROUPS_PER_ELEMENT} groups each"
                    ))
                })?;
                for &number in numbers {
                    let group = (groups.entry((dimension, number)))
                        .or_insert_with(|| Group::empty(shape, dimension, number, None));
                    if dimension == top {
                        group.cells.extend(start as u32..(start + count) as u32);
                    } else {
                        let width = shape.corner_count(dimension);
                        group.vertices.extend(&elements.corners[start * width..][..count * width]);
                    }
                }
                start += count;
            }
        }
        Ok(groups.into_values().collect())
    }
}
