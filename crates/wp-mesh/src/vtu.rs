//! Nodal values as VTK unstructured grids at the element's full order, and their `.pvd` index.

use std::collections::HashMap;
use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;

use crate::element::line::indices;
use crate::{Shape, Space, curved};

/// A space's geometry, encoded once for any number of snapshots.
///
/// For Lagrange elements, the points are the nodes in canonical order. A lumped element with
/// bubbles is written as the Lagrange cell of its polynomial degree, which holds it exactly: the
/// nodes that such cells have come first, in canonical order, and further points follow. (VTK's
/// enriched cells will not do: meshio cannot read one kind, and VTK cannot probe the other.)
/// So is an element of lower degree than the curved cells, at theirs.
///
/// A spectral element is written as the linear cells between its nodes, which are the points, in
/// canonical order. VTK's cells of higher order have no room for nodes that are unevenly spaced.
#[derive(Clone, Debug)]
pub struct Piece {
    node_count: usize,
    /// The node at each of the first points.
    nodes: Vec<u32>,
    extra: ExtraPoints,
    cell_count: usize,
    /// The first so many are written: all but those of layers.
    shown: usize,
    /// How many of VTK's cells make one of the mesh's.
    parts: usize,
    geometry: Vec<u8>,
}

/// Points of VTK's cell that are no nodes of the element.
#[derive(Clone, Debug, Default)]
struct ExtraPoints {
    /// The shape functions' values at each point of VTK's cell.
    weights: Vec<Vec<f64>>,
    /// For each extra point, the position of a cell that has it and its place in VTK's cell.
    places: Vec<(u32, u8)>,
    /// The nodes of the cell at each position.
    cell_nodes: Vec<u32>,
}

impl ExtraPoints {
    fn values(&self, nodal: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
        self.places.iter().map(move |&(position, place)| {
            let weights = &self.weights[usize::from(place)];
            let nodes = &self.cell_nodes[position as usize * weights.len()..];
            weights.iter().zip(nodes).map(|(weight, &node)| weight * nodal(node as usize)).sum()
        })
    }
}

impl Piece {
    /// Encodes the points and the cells.
    pub fn new(space: &Space) -> Self {
        let (mesh, basis) = (space.mesh(), space.basis());
        if mesh.shape() == Shape::Tensor {
            return Self::between_nodes(space);
        }
        let degree = basis.polynomial_degree().max(mesh.geometry_degree());
        let (cell_type, lattice) = vtk_cell(mesh.dimension(), degree as u8);
        let mut extra = ExtraPoints::default();
        let mut node_at_place = Vec::new();
        for shares in &lattice {
            let at = curved::node(*shares);
            let is_here = |node: &[f64; 4]| node.iter().zip(at).all(|(a, b)| (a - b).abs() < 1e-9);
            node_at_place.push(basis.nodes().iter().position(is_here));
            let mut weights = vec![0.0; basis.len()];
            basis.values(&at, &mut weights);
            extra.weights.push(weights);
        }
        if node_at_place.contains(&None) {
            extra.cell_nodes =
                (0..mesh.cell_count()).flat_map(|p| space.nodes_at(p)).copied().collect();
        }

        let (nodes, point_of_node) = points_of(space, node_at_place.iter().flatten().copied());
        let mut known = HashMap::new();
        let mut connectivity = Vec::with_capacity(mesh.inner_cell_count() * lattice.len());
        for cell in 0..mesh.inner_cell_count() {
            let position = space.position_of_cell(cell);
            for (place, shares) in lattice.iter().enumerate() {
                connectivity.push(match node_at_place[place] {
                    Some(local) => point_of_node[space.nodes_at(position)[local] as usize],
                    None => {
                        *known.entry(name_point(mesh.cell(cell), shares)).or_insert_with(|| {
                            extra.places.push((position as u32, place as u8));
                            nodes.len() + extra.places.len() - 1
                        })
                    }
                });
            }
        }

        let node_points = space.node_points();
        let further = extra.places.iter().map(|&(position, place)| {
            let cell = space.cell_order()[position as usize] as usize;
            mesh.point(cell, &curved::node(lattice[usize::from(place)]))
        });
        let points: Vec<_> =
            nodes.iter().map(|&node| node_points[node as usize]).chain(further).collect();
        drop(node_points);

        Self::without_geometry(space, nodes, extra, 1).with_geometry(
            &points,
            &connectivity,
            cell_type,
        )
    }

    fn between_nodes(space: &Space) -> Self {
        let (mesh, degree) = (space.mesh(), space.element().degree());
        let (nodes, point_of_node) = points_of(space, 0..space.basis().len());
        let place = |[i, j, k]: [usize; 3]| i + (degree + 1) * (j + (degree + 1) * k);
        let mut places: Vec<usize> = indices(mesh.dimension(), degree)
            .flat_map(|part| indices(mesh.dimension(), 2).map(move |it| place(part) + place(it)))
            .collect();
        Shape::Tensor.reorder(&mut places);
        let of_cells =
            (0..mesh.inner_cell_count()).map(|it| space.nodes_at(space.position_of_cell(it)));
        let connectivity: Vec<usize> = of_cells
            .flat_map(|own| places.iter().map(|&place| point_of_node[own[place] as usize]))
            .collect();
        let node_points = space.node_points();
        let points: Vec<_> = nodes.iter().map(|&node| node_points[node as usize]).collect();
        drop(node_points);
        let (parts, cell_type) = (places.len() >> mesh.dimension(), [9, 12][mesh.dimension() - 2]);
        Self::without_geometry(space, nodes, ExtraPoints::default(), parts).with_geometry(
            &points,
            &connectivity,
            cell_type,
        )
    }

    fn without_geometry(space: &Space, nodes: Vec<u32>, extra: ExtraPoints, parts: usize) -> Self {
        let (node_count, cell_count) = (space.node_count(), space.mesh().cell_count());
        let shown = space.mesh().inner_cell_count();
        Self { node_count, nodes, extra, cell_count, shown, parts, geometry: Vec::new() }
    }

    fn with_geometry(self, points: &[[f64; 3]], connectivity: &[usize], cell_type: u8) -> Self {
        let mut geometry = Vec::new();
        self.encode_geometry(&mut geometry, points, connectivity, cell_type)
            .expect("writing to memory cannot fail");
        Self { geometry, ..self }
    }

    /// Writes one snapshot. Each array is a name and a value for every node, in the space's order.
    ///
    /// # Errors
    /// If an array has another length, or writing fails.
    pub fn write(&self, out: impl Write, time: f64, arrays: &[(&str, &[f64])]) -> io::Result<()> {
        self.write_components(out, time, 1, arrays)
    }

    /// The same for arrays with so many `components` at each node, node after node. Two or three
    /// make a vector of three.
    ///
    /// # Errors
    /// If an array has another length, or writing fails.
    pub fn write_components(
        &self,
        out: impl Write,
        time: f64,
        components: usize,
        arrays: &[(&str, &[f64])],
    ) -> io::Result<()> {
        self.write_with_cells(out, time, components, arrays, &[])
    }

    /// The same, with arrays that have a value for every cell, in the mesh's order.
    ///
    /// # Errors
    /// If an array has another length, or writing fails.
    pub fn write_with_cells(
        &self,
        mut out: impl Write,
        time: f64,
        components: usize,
        arrays: &[(&str, &[f64])],
        on_cells: &[(&str, &[f64])],
    ) -> io::Result<()> {
        if let Some((name, values)) = on_cells.iter().find(|it| it.1.len() != self.cell_count) {
            let cause =
                format!("{name:?} has {} values for {} cells", values.len(), self.cell_count);
            return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
        }
        let is_whole =
            |length| (1..=3).contains(&components) && length == components * self.node_count;
        if let Some((name, nodal)) = arrays.iter().find(|array| !is_whole(array.1.len())) {
            let cause =
                format!("{name:?} has {} values for {} nodes", nodal.len(), self.node_count);
            return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
        }
        let (points, cells) = (self.point_count(), self.shown * self.parts);
        writeln!(out, "{}<UnstructuredGrid>\n<FieldData>", opening("UnstructuredGrid"))?;
        let stamp = r#"type="Float64" Name="TimeValue" NumberOfTuples="1""#;
        data_array(&mut out, stamp, 1, [time.to_le_bytes()])?;
        writeln!(
            out,
            "</FieldData>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{cells}\">"
        )?;
        let kind = if components == 1 { "Scalars" } else { "Vectors" };
        let active = arrays.first().map(|(name, _)| format!(" {kind}=\"{}\"", escape(name)));
        writeln!(out, "<PointData{}>", active.unwrap_or_default())?;
        for (name, nodal) in arrays {
            let attributes = format!(r#"type="Float64" Name="{}""#, escape(name));
            if components == 1 {
                let values = self.at_points(|node| nodal[node]).map(f64::to_le_bytes);
                data_array(&mut out, &attributes, points, values)?;
                continue;
            }
            let [x, y, z] = [0, 1, 2].map(|axis| {
                self.at_points(move |node| {
                    if axis < components { nodal[node * components + axis] } else { 0.0 }
                })
            });
            let values = x.zip(y).zip(z).flat_map(|((x, y), z)| [x, y, z].map(f64::to_le_bytes));
            data_array(&mut out, &(attributes + r#" NumberOfComponents="3""#), 3 * points, values)?;
        }
        writeln!(out, "</PointData>")?;
        if let [(first, _), ..] = on_cells {
            writeln!(out, r#"<CellData Scalars="{}">"#, escape(first))?;
            for (name, values) in on_cells {
                let attributes = format!(r#"type="Float64" Name="{}""#, escape(name));
                let repeated = |it: &f64| std::iter::repeat_n(it.to_le_bytes(), self.parts);
                data_array(
                    &mut out,
                    &attributes,
                    cells,
                    values[..self.shown].iter().flat_map(repeated),
                )?;
            }
            writeln!(out, "</CellData>")?;
        }
        out.write_all(&self.geometry)?;
        writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }

    fn point_count(&self) -> usize {
        self.nodes.len() + self.extra.places.len()
    }

    fn at_points(&self, nodal: impl Fn(usize) -> f64 + Copy) -> impl Iterator<Item = f64> {
        let at_nodes = self.nodes.iter().map(move |&node| nodal(node as usize));
        at_nodes.chain(self.extra.values(nodal))
    }

    fn encode_geometry(
        &self,
        out: &mut Vec<u8>,
        points: &[[f64; 3]],
        connectivity: &[usize],
        cell_type: u8,
    ) -> io::Result<()> {
        let coordinates = points.as_flattened().iter().map(|x| x.to_le_bytes());
        writeln!(out, "<Points>")?;
        let attributes = r#"type="Float64" Name="Points" NumberOfComponents="3""#;
        data_array(out, attributes, 3 * self.point_count(), coordinates)?;
        writeln!(out, "</Points>\n<Cells>")?;

        let cells = self.shown * self.parts;
        let width = connectivity.len() / cells;
        let offsets: Vec<_> = (1..=cells).map(|cell| cell * width).collect();
        for (name, indices) in [("connectivity", connectivity), ("offsets", &offsets)] {
            if i32::try_from(connectivity.len().max(self.point_count())).is_ok() {
                let values = indices.iter().map(|&index| (index as i32).to_le_bytes());
                data_array(out, &format!(r#"type="Int32" Name="{name}""#), indices.len(), values)?;
            } else {
                let values = indices.iter().map(|&index| (index as i64).to_le_bytes());
                data_array(out, &format!(r#"type="Int64" Name="{name}""#), indices.len(), values)?;
            }
        }
        let types = std::iter::repeat_n([cell_type], cells);
        data_array(out, r#"type="UInt8" Name="types""#, cells, types)?;
        writeln!(out, "</Cells>")
    }
}

/// The nodes at these places of the cells that are written, in canonical order, and each one's
/// point. A point that no cell uses would mislead VTK's search for cells.
fn points_of(space: &Space, places: impl Iterator<Item = usize> + Clone) -> (Vec<u32>, Vec<usize>) {
    let mut used = vec![false; space.node_count()];
    for cell in 0..space.mesh().inner_cell_count() {
        let own = space.nodes_at(space.position_of_cell(cell));
        places.clone().for_each(|place| used[own[place] as usize] = true);
    }
    let (mut nodes, mut point_of_node) = (space.canonical_nodes(), vec![0; space.node_count()]);
    nodes.retain(|&node| used[node as usize]);
    nodes.iter().enumerate().for_each(|(point, &node)| point_of_node[node as usize] = point);
    (nodes, point_of_node)
}

/// Writes the index of snapshots, each a time and a path relative to the index, with `/`.
///
/// # Errors
/// If writing fails.
pub fn write_index(mut out: impl Write, snapshots: &[(f64, String)]) -> io::Result<()> {
    writeln!(out, "{}<Collection>", opening("Collection"))?;
    for (time, file) in snapshots {
        writeln!(out, r#"<DataSet timestep="{time:?}" part="0" file="{}"/>"#, escape(file))?;
    }
    writeln!(out, "</Collection>\n</VTKFile>")
}

/// Writes the `.pvtu` file that joins the `pieces` of one snapshot, which are paths relative to it.
/// The names are those of their arrays on nodes, of so many `components`, and on cells.
///
/// # Errors
/// If writing fails.
#[doc(hidden)]
pub fn write_union(
    mut out: impl Write,
    pieces: &[String],
    (on_nodes, components): (&[&str], usize),
    on_cells: &[&str],
) -> io::Result<()> {
    writeln!(out, r#"{}<PUnstructuredGrid GhostLevel="0">"#, opening("PUnstructuredGrid"))?;
    for (tag, names, is_vector) in
        [("PPointData", on_nodes, components > 1), ("PCellData", on_cells, false)]
    {
        let Some(first) = names.first() else { continue };
        let (kind, width) = if is_vector { ("Vectors", 3) } else { ("Scalars", 1) };
        writeln!(out, r#"<{tag} {kind}="{}">"#, escape(first))?;
        for name in names.iter().map(|name| escape(name)) {
            writeln!(
                out,
                r#"<PDataArray type="Float64" Name="{name}" NumberOfComponents="{width}"/>"#
            )?;
        }
        writeln!(out, "</{tag}>")?;
    }
    writeln!(
        out,
        r#"<PPoints><PDataArray type="Float64" Name="Points" NumberOfComponents="3"/></PPoints>"#
    )?;
    pieces.iter().try_for_each(|it| writeln!(out, r#"<Piece Source="{}"/>"#, escape(it)))?;
    writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")
}

/// Text that stays text between double quotes. What XML cannot hold becomes a space.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            other => escaped.push(if other.is_control() { ' ' } else { other }),
        }
    }
    escaped
}

fn opening(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" \
         byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
    )
}

fn data_array<const SIZE: usize>(
    out: &mut impl Write,
    attributes: &str,
    count: usize,
    values: impl IntoIterator<Item = [u8; SIZE]>,
) -> io::Result<()> {
    write!(out, r#"<DataArray {attributes} format="binary">"#)?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    let mut bytes = ((count * SIZE) as u64).to_le_bytes().to_vec();
    for value in values {
        bytes.extend(value);
        if bytes.len() >= 1 << 14 {
            encoder.write_all(&bytes)?;
            bytes.clear();
        }
    }
    encoder.write_all(&bytes)?;
    writeln!(encoder.finish()?, "</DataArray>")
}

/// What identifies a point in every cell that has it: its share of each vertex.
fn name_point(vertices: &[u32], shares: &[u8; 4]) -> [(u32, u8); 4] {
    let mut name = [(0, 0); 4];
    for (corner, &vertex) in vertices.iter().enumerate().filter(|&(at, _)| shares[at] > 0) {
        name[corner] = (vertex, shares[corner]);
    }
    name.sort_unstable();
    name
}

/// VTK's type for a Lagrange cell, and its points in VTK's order, as shares of the corners.
fn vtk_cell(dimension: usize, degree: u8) -> (u8, Vec<[u8; 4]>) {
    // Linear, quadratic, and of any degree. VTK probes its quadratic tetrahedron (24) badly.
    let types = if dimension == 2 { [5, 22, 69] } else { [10, 71, 71] };
    let mut points = Vec::new();
    add_vtk_points(&[0, 1, 2, 3][..=dimension], degree, [0; 4], &mut points);
    (types[usize::from(degree.min(3)) - 1], points)
}

/// Appends the ways to add `degree` shares to `base` at a triangle's or a tetrahedron's corners.
/// VTK lists the inside of each as a smaller one of its kind.
fn add_vtk_points(corners: &[usize], degree: u8, base: [u8; 4], points: &mut Vec<[u8; 4]>) {
    const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
    const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];
    if degree == 0 {
        return points.push(base);
    }
    let with = |corners: &[usize], counts: &[u8]| {
        let mut shares = base;
        corners.iter().zip(counts).for_each(|(&corner, &count)| shares[corner] += count);
        shares
    };
    points.extend(corners.iter().map(|&corner| with(&[corner], &[degree])));
    for &[from, to] in EDGES.iter().filter(|edge| edge[1] < corners.len()) {
        let ends = [corners[from], corners[to]];
        points.extend((1..degree).map(|step| with(&ends, &[degree - step, step])));
    }
    let faces = FACES.iter().map(|face| &face[..]).filter(|_| corners.len() == 4);
    for inside in faces.chain([corners]) {
        if let Some(left) = degree.checked_sub(inside.len() as u8) {
            add_vtk_points(inside, left, with(inside, &[1; 4]), points);
        }
    }
}
