//! Writes small Gmsh files in every layout.

use wp_mesh::Mesh;

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub version_four: bool,
    pub binary: bool,
    pub big_endian: bool,
    pub size_bytes: usize,
}

const TEXT: Layout =
    Layout { version_four: false, binary: false, big_endian: false, size_bytes: 8 };
pub const LAYOUTS: [Layout; 7] = [
    TEXT,
    Layout { version_four: true, ..TEXT },
    Layout { binary: true, ..TEXT },
    Layout { binary: true, big_endian: true, ..TEXT },
    Layout { binary: true, version_four: true, ..TEXT },
    Layout { binary: true, version_four: true, size_bytes: 4, ..TEXT },
    Layout { binary: true, version_four: true, big_endian: true, ..TEXT },
];

/// Gmsh's type, the physical group, and the nodes' tags. Elements are tagged 101, 102 and so on.
pub type Element = (i32, i32, Vec<u64>);

#[derive(Clone)]
pub struct File {
    pub nodes: Vec<(u64, [f64; 3])>,
    pub elements: Vec<Element>,
}

struct Output(Layout, Vec<u8>);

impl Output {
    fn text(&mut self, text: &str) {
        self.1.extend(text.bytes());
    }

    fn number(&mut self, text: String, bytes: &[u8]) {
        match self.0 {
            Layout { binary: false, .. } => self.text(&(text + " ")),
            Layout { big_endian: true, .. } => self.1.extend(bytes.iter().rev()),
            _ => self.1.extend(bytes),
        }
    }

    fn integers(&mut self, values: &[i32]) {
        values.iter().for_each(|value| self.number(value.to_string(), &value.to_le_bytes()));
    }

    fn sizes(&mut self, values: &[u64]) {
        let width = if self.0.version_four { self.0.size_bytes } else { 4 };
        values.iter().for_each(|size| self.number(size.to_string(), &size.to_le_bytes()[..width]));
    }

    fn reals(&mut self, values: &[f64]) {
        values.iter().for_each(|value| self.number(format!("{value:e}"), &value.to_le_bytes()));
    }

    fn end_line(&mut self) {
        self.text(if self.0.binary { "" } else { "\n" });
    }

    fn section(&mut self, name: &str, body: impl FnOnce(&mut Self)) {
        self.text(&format!("${name}\n"));
        body(self);
        self.text(&format!("{}$End{name}\n", if self.0.binary { "\n" } else { "" }));
    }
}

fn dimension(kind: i32) -> i32 {
    match kind {
        15 => 0,
        1 => 1,
        4 | 6 => 3,
        _ => 2,
    }
}

impl File {
    /// Nodes tagged from 1.
    pub fn new(points: &[[f64; 3]], elements: &[(i32, i32, &[u64])]) -> Self {
        let elements = elements.iter().map(|&(kind, group, nodes)| (kind, group, nodes.to_vec()));
        Self { nodes: (1..).zip(points.iter().copied()).collect(), elements: elements.collect() }
    }

    /// The unit square: its lower side is line group 1, its halves surface groups 1 and 2.
    pub fn square() -> Self {
        let points = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
        Self::new(&points, &[(1, 1, &[1, 2]), (2, 1, &[1, 2, 3]), (2, 2, &[1, 3, 4])])
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.bytes(TEXT)).unwrap()
    }

    pub fn read(&self) -> Mesh {
        Mesh::parse_gmsh(&self.bytes(TEXT), "room.msh").unwrap()
    }

    pub fn bytes(&self, layout: Layout) -> Vec<u8> {
        let mut out = Output(layout, Vec::new());
        out.section("MeshFormat", |out| {
            let version = if layout.version_four { "4.1" } else { "2.2" };
            out.text(&format!("{version} {} {}\n", u8::from(layout.binary), layout.size_bytes));
            out.integers(if layout.binary { &[1] } else { &[] });
        });
        out.text("$PhysicalNames\n2\n1 1 \"sea bed\"\n2 1 \"water\"\n$EndPhysicalNames\n");
        if layout.version_four {
            self.write_four(&mut out)
        } else {
            self.write_two(&mut out)
        }
        out.1
    }

    fn write_two(&self, out: &mut Output) {
        out.section("Nodes", |out| {
            out.text(&format!("{}\n", self.nodes.len()));
            for (tag, point) in &self.nodes {
                out.sizes(&[*tag]);
                out.reals(point);
                out.end_line();
            }
        });
        out.section("Elements", |out| {
            out.text(&format!("{}\n", self.elements.len()));
            for (tag, (kind, group, nodes)) in (101..).zip(&self.elements) {
                out.integers(&if out.0.binary {
                    vec![*kind, 1, 2, tag]
                } else {
                    vec![tag, *kind, 2]
                });
                out.integers(&[*group, 7]);
                out.sizes(nodes);
                out.end_line();
            }
        });
    }

    /// Every element is an entity of its own.
    fn write_four(&self, out: &mut Output) {
        let tagged = || (101..).zip(&self.elements);
        out.section("Entities", |out| {
            let of = |wanted| tagged().filter(move |(_, element)| dimension(element.0) == wanted);
            out.sizes(&[0, 1, 2, 3].map(|dimension| of(dimension).count() as u64));
            out.end_line();
            for (tag, (kind, group, _)) in (0..4).flat_map(of) {
                out.integers(&[tag]);
                out.reals(&[0.0; 6][..if *kind == 15 { 3 } else { 6 }]);
                out.sizes(&[1]);
                out.integers(&[*group]);
                out.sizes(if *kind == 15 { &[] } else { &[0] });
                out.end_line();
            }
        });
        let header = |out: &mut Output, count: usize| {
            out.sizes(&[count as u64, count as u64, 1, 200]);
            out.end_line();
        };
        let block = |out: &mut Output, labels: [i32; 3], tag: u64| {
            out.integers(&labels);
            out.sizes(&[1]);
            out.end_line();
            out.sizes(&[tag]);
        };
        out.section("Nodes", |out| {
            header(out, self.nodes.len());
            for (tag, point) in &self.nodes {
                block(out, [2, 1, 0], *tag);
                out.end_line();
                out.reals(point);
                out.end_line();
            }
        });
        out.section("Elements", |out| {
            header(out, self.elements.len());
            for (tag, (kind, _, nodes)) in tagged() {
                block(out, [dimension(*kind), tag, *kind], tag as u64);
                out.sizes(nodes);
                out.end_line();
            }
        });
    }
}
