//! Landmarks as their file has them: in lists, and with gaps.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::error::{FormatError, Result, expected, malformed, quote};
use crate::number;
use crate::raw_mesh::{RawMesh, Space};
use crate::table::is_missing;
use crate::text::composed;

/// A named point.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Landmark {
    /// The scan that it lies on, if the file says.
    pub scan: Option<String>,
    /// Its name. A point without one is numbered, from 1.
    pub label: String,
    /// As the file has it, and finite. Use [`Self::position_in`] to place it on a mesh.
    pub position: [f64; 3],
    /// The axes of `position`. `None` where they are the mesh's own, as in plain CSV.
    pub space: Option<Space>,
}

/// Points in their order: a set of landmarks, or a curve.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PointList {
    /// The scan that they lie on.
    pub owner: Owner,
    /// The axes of the positions. `None` where they are the mesh's own.
    pub space: Option<Space>,
    /// What 3D Slicer knows of the list wherever its points lie: its type, name and display.
    pub properties: Map<String, Value>,
    /// Those that were never placed keep their place here.
    pub points: Vec<ListedPoint>,
}

/// One entry of a [`PointList`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ListedPoint {
    /// Its name, or else its number from 1.
    pub label: String,
    /// The user's note on it, or nothing.
    pub description: String,
    /// Finite, or `None` for a gap.
    pub position: Option<[f64; 3]>,
    /// The scan's vertex, from 0, if the file gives that in place of a position.
    pub vertex: Option<u32>,
}

/// What a file says about the scan that a list belongs to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Owner {
    /// What the scan may be called, the likeliest first.
    pub names: Vec<String>,
    /// Whether they may be no names at all, as the `ID=0` of a TPS file's only specimen is.
    pub is_tentative: bool,
}

impl Owner {
    /// The name of the list's scan. `None` if the file leaves that to its own name or to the user.
    pub fn among(&self, is_scan: impl Fn(&str) -> bool) -> Option<&str> {
        let known = self.names.iter().find(|name| is_scan(name));
        (known.or(self.names.first().filter(|_| !self.is_tentative))).map(String::as_str)
    }
}

impl Landmark {
    /// The position in the coordinates of a mesh with these axes.
    pub fn position_in(&self, space: Space) -> [f64; 3] {
        converted(self.position, self.space, space)
    }
}

impl PointList {
    /// The points that were placed.
    pub fn landmarks(&self) -> impl Iterator<Item = Landmark> {
        self.points.iter().filter_map(|point| {
            Some(Landmark {
                scan: self.owner.names.first().cloned(),
                label: point.label.clone(),
                position: point.position?,
                space: self.space,
            })
        })
    }

    /// Gives the points that are vertices of this mesh their positions.
    pub fn place_vertices(&mut self, mesh: &RawMesh) -> Result<()> {
        for point in &mut self.points {
            if let Some(vertex) = point.vertex.take() {
                point.position = Some(landmark_at(mesh, &point.label, vertex)?);
            }
        }
        Ok(())
    }

    /// The same list, in the coordinates of a mesh with these axes.
    pub fn in_space(&self, space: Space) -> Self {
        let mut list = self.clone();
        for point in &mut list.points {
            point.position = point.position.map(|it| converted(it, self.space, space));
        }
        list.space = Some(space);
        list
    }

    /// Appends a point. Without a label it is numbered, after so many points of earlier lists.
    pub(super) fn push(
        &mut self,
        earlier: usize,
        label: &str,
        position: Option<[f64; 3]>,
    ) -> &mut ListedPoint {
        let at = self.points.len();
        self.points.push(ListedPoint {
            label: match label.trim() {
                "" => (earlier + at + 1).to_string(),
                label => composed(label).into_owned(),
            },
            description: String::new(),
            position,
            vertex: None,
        });
        &mut self.points[at]
    }
}

/// The position of a landmark that is given as a vertex.
pub fn landmark_at(mesh: &RawMesh, label: &str, vertex: u32) -> Result<[f64; 3]> {
    let position = mesh.positions.get(vertex as usize).copied();
    position.filter(|it| it.iter().all(|x| x.is_finite())).ok_or_else(|| {
        let (label, count) = (quote(label), mesh.positions.len());
        malformed(format!(
            "landmark {label} is at vertex {vertex}, which the scan lacks; it has {count}, counted from 0"
        ))
    })
}

fn converted([x, y, z]: [f64; 3], from: Option<Space>, to: Space) -> [f64; 3] {
    match from.is_some_and(|from| from != to) {
        true => [-x, -y, z],
        false => [x, y, z],
    }
}

/// Three finite numbers, or `None` if all three are missing.
pub(super) fn position(cells: [&str; 3], has_decimal_commas: bool) -> Result<Option<[f64; 3]>> {
    if cells.iter().all(|cell| is_missing(cell)) {
        return Ok(None);
    }
    let [x, y, z] = cells.map(|cell| match number::in_table(cell, has_decimal_commas)? {
        value if value.is_finite() => Ok(value),
        _ => Err(expected("a finite number", cell.as_bytes())),
    });
    Ok(Some([x?, y?, z?]))
}

/// Whether a position is one of those that morphometricians write for a missing landmark.
pub(super) fn marks_a_gap(position: [f64; 3]) -> bool {
    [9999.0, -9999.0, -999.0]
        .iter()
        .any(|&mark| position == [mark; 3])
}

pub(super) fn named_space(name: &str) -> Result<Space> {
    match name.to_ascii_uppercase().as_str() {
        "LPS" | "1" => Ok(Space::Lps),
        "RAS" | "0" => Ok(Space::Ras),
        _ => Err(FormatError::Unsupported(format!(
            "the coordinate system {name:?}; save the points as LPS or RAS"
        ))),
    }
}
