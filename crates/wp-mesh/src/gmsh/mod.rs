//! Gmsh's formats 2.2 and 4.1, as text or binary.

mod contents;
mod cursor;
mod curves;
mod kinds;
mod nodes;
mod partitions;
mod precision;
mod tensors;
mod v2;
mod v4;

use std::borrow::Cow;
use std::path::Path;

use crate::{Error, Mesh, Result};
use contents::Contents;
use cursor::{Cursor, Encoding, quoted};

const CONVERT: &str = "Convert it with `gmsh FILE -save -format msh41 -o new.msh`";

#[derive(Clone, Copy)]
enum Version {
    Two,
    Four,
}

impl Mesh {
    /// Reads a Gmsh file of format 2.2 or 4.1, as text or binary.
    ///
    /// The cells are those of its highest dimension: all triangles, quadrilaterals, tetrahedra or
    /// hexahedra. Other shapes, and mixtures, are refused.
    /// Unused nodes are dropped, inverted cells are turned, a repeated cell counts once, and a
    /// partition's ghost cells are left out. Show [`warnings`](Self::warnings) to the user.
    ///
    /// Simplices of order 2 and 3, complete triangles of order 4, quadrilaterals up to order 10 and
    /// hexahedra up to order 4 are [curved](Self::is_curved) as their nodes say, and refused if they are tangled. Others give their corners.
    /// Inner nodes that do not shape the domain are then placed so that elements keep their order.
    pub fn read_gmsh(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(path.as_ref(), false)
    }

    /// As [`read_gmsh`](Self::read_gmsh), but every element gives only its corners.
    pub fn read_gmsh_straightened(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(path.as_ref(), true)
    }

    /// As [`read_gmsh`](Self::read_gmsh), from memory. Errors call the file `name`.
    pub fn parse_gmsh(bytes: &[u8], name: &str) -> Result<Self> {
        Self::parse(bytes, name, false)
    }

    fn read(path: &Path, straightens: bool) -> Result<Self> {
        let bytes = read_file(path).map_err(|cause| Error::Read { path: path.into(), cause })?;
        Self::parse(&bytes, &path.display().to_string(), straightens)
    }

    fn parse(bytes: &[u8], name: &str, straightens: bool) -> Result<Self> {
        let bytes = without_byte_order_mark(bytes);
        let start = Cursor::new(&bytes, name);
        let mut contents = Contents::default();
        contents.straightens = straightens;
        read_sections(start.clone(), &mut contents)?;
        let dimension = contents.dimension();
        contents.into_mesh().map_err(|error| {
            let mut located = None;
            if let Error::InvalidMesh { cause, element: Some(tag) } = &error {
                let mut contents = Contents::default();
                contents.faulty = Some((dimension, *tag, cause.clone()));
                located = read_sections(start.clone(), &mut contents).err();
            }
            located.unwrap_or_else(|| start.file_error(error.to_string()))
        })
    }
}

/// Into huge pages, which take fewer faults to fill.
fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut file = std::fs::File::open(path)?;
    let mut bytes = crate::memory::try_with_capacity(file.metadata()?.len() as usize)?;
    std::io::Read::read_to_end(&mut file, &mut bytes)?;
    Ok(bytes)
}

fn without_byte_order_mark(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (unit, text): (fn([u8; 2]) -> u16, _) = match bytes {
        [0xef, 0xbb, 0xbf, text @ ..] => return text.into(),
        [0xff, 0xfe, text @ ..] => (u16::from_le_bytes, text),
        [0xfe, 0xff, text @ ..] => (u16::from_be_bytes, text),
        _ => return bytes.into(),
    };
    let units: Vec<u16> = text.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    String::from_utf16_lossy(&units).into_bytes().into()
}

fn read_sections(mut cursor: Cursor, contents: &mut Contents) -> Result<()> {
    let start = cursor.clone();
    let cursor = &mut cursor;
    let mut version = None;
    while let Some(line) = cursor.line() {
        // As in Gmsh, text between sections means nothing.
        let Some(section) = line.strip_prefix(b"$") else { continue };
        let section = section.split(u8::is_ascii_whitespace).next().unwrap_or_default();
        match (&section.to_ascii_lowercase()[..], version) {
            (b"meshformat", _) => version = Some(read_format(cursor)?),
            (b"nod" | b"noe", None) => {
                return Err(cursor.error(format!("this is Gmsh's old format 1. {CONVERT}")));
            }
            (b"physicalnames", _) => read_names(cursor, contents)?,
            (b"nodes", Some(Version::Two)) => v2::nodes(cursor, contents, false)?,
            (b"parametricnodes", Some(Version::Two)) => v2::nodes(cursor, contents, true)?,
            (b"elements", Some(Version::Two)) => v2::elements(cursor, contents)?,
            (b"entities", Some(Version::Four)) => v4::entities(cursor, contents, false)?,
            (b"partitionedentities", Some(Version::Four)) => v4::entities(cursor, contents, true)?,
            (b"nodes", Some(Version::Four)) => v4::nodes(cursor, contents)?,
            (b"elements", Some(Version::Four)) => v4::elements(cursor, contents)?,
            (other, _) => {
                let warning =
                    "the file's periodicity is not applied: those sides are plain boundary";
                if other == b"periodic" && !contents.warnings.iter().any(|known| known == warning) {
                    contents.warnings.push(warning.into());
                }
                match cursor.skip_section(section) {
                    Err(_) if version.is_none() => break,
                    skipped => skipped?,
                }
                continue;
            }
        }
        cursor.end_section(section)?;
    }
    version.map(drop).ok_or_else(|| not_gmsh(start))
}

fn read_format(cursor: &mut Cursor) -> Result<Version> {
    let written = cursor.word();
    let version = match fast_float2::parse::<f64, _>(written) {
        Ok(number) if (2.0..3.0).contains(&number) => Version::Two,
        Ok(4.1) => Version::Four,
        number => {
            let note =
                if number == Ok(4.0) { " (4.0, which is not laid out like 4.1)" } else { "" };
            return Err(cursor.error(format!(
                "the format's version is {}{note}; only 2.2 and 4.1 are read. {CONVERT}",
                quoted(written)
            )));
        }
    };
    let (binary, width) = (cursor.text_size()?, cursor.text_size()?);
    let wide_sizes = match (binary, version, width) {
        (0, ..) => {
            cursor.encoding = Encoding::Text;
            return Ok(version);
        }
        (1, Version::Four, 8) => true,
        (1, Version::Four, 4) | (1, Version::Two, 8) => false,
        _ => {
            let cause = format!("file type {binary} with numbers of {width} bytes is not known");
            return Err(cursor.error(cause));
        }
    };
    cursor.encoding = Encoding::Binary { big_endian: false, wide_sizes };
    cursor.start_data();
    match cursor.integer()? {
        1 => {}
        0x0100_0000 => cursor.encoding = Encoding::Binary { big_endian: true, wide_sizes },
        _ => return Err(cursor.error("the header says binary, but no binary 1 follows it")),
    }
    Ok(version)
}

/// This section is text even in a binary file.
fn read_names(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    let encoding = std::mem::replace(&mut cursor.encoding, Encoding::Text);
    for _ in 0..cursor.count(2, "names")? {
        let key = (cursor.dimension()?, cursor.integer()?.abs());
        let name = cursor.rest_of_line();
        let name =
            name.strip_prefix(b"\"").and_then(|name| name.strip_suffix(b"\"")).unwrap_or(name);
        // What is not UTF-8 is most likely Latin-1.
        let name = (str::from_utf8(name).map(str::to_owned))
            .unwrap_or_else(|_| name.iter().copied().map(char::from).collect());
        if !name.is_empty() {
            contents.names.insert(key, name);
        }
    }
    cursor.encoding = encoding;
    Ok(())
}

/// Says what a file without `$MeshFormat` seems to be.
fn not_gmsh(mut cursor: Cursor) -> Error {
    const EXPORT: &str = "Open it in Gmsh or meshio, and save it in Gmsh's format 4.1";
    let Some(first) = cursor.line() else { return cursor.file_error("the file is empty") };
    let starts = |start: &[u8]| first.starts_with(start);
    let has = |word: &[u8]| first.windows(word.len()).any(|window| window == word);
    let (what, advice) = if starts(b"version ") && has(b"git-lfs") {
        ("a Git LFS pointer", "Fetch the mesh itself with `git lfs pull`")
    } else if starts(b"\x1f\x8b") || starts(b"PK\x03\x04") {
        ("a compressed file", "Unpack it first")
    } else if starts(b"(") {
        ("an ANSYS Fluent mesh", EXPORT)
    } else if starts(b"MESH") {
        ("a GiD mesh", EXPORT)
    } else if starts(b"# vtk") || starts(b"<") {
        ("a VTK, XML or HTML file", EXPORT)
    } else if starts(b"//") || has(b"SetFactory") || has(b"Point(") || first.ends_with(b";") {
        ("a geometry script", "Mesh it first, with `gmsh -2 FILE` or `gmsh -3 FILE`")
    } else {
        ("another program's file", EXPORT)
    };
    cursor.error(format!(
        "there is no $MeshFormat section, so this is not a Gmsh mesh; it starts with {} and looks \
         like {what}. {advice}",
        quoted(first)
    ))
}
