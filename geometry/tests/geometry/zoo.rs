//! Small meshes as a file would hold them, and ways to spoil them.

use std::f64::consts::TAU;

use isomush_geometry::synthetic::{Specimen, icosphere};
use isomush_geometry::{Mesh, RepairOptions, Surface, inspect, repair};
use nalgebra::Vector3;

use crate::checks::check_surface;

#[derive(Clone, Debug, Default)]
pub(crate) struct File {
    pub(crate) positions: Vec<[f64; 3]>,
    pub(crate) triangles: Vec<[u32; 3]>,
}

impl File {
    pub(crate) fn of(mesh: &Mesh) -> Self {
        Self {
            positions: mesh.points.iter().map(|p| p.cast::<f64>().into()).collect(),
            triangles: mesh.faces.clone(),
        }
    }

    /// The unit sphere, with 2,562 vertices.
    pub(crate) fn sphere() -> Self {
        Self::of(&icosphere(4))
    }

    /// Squares over the unit square, bent into shape. Edges that meet are not welded.
    pub(crate) fn sheet([nu, nv]: [u32; 2], shape: impl Fn(f64, f64) -> [f64; 3]) -> Self {
        let mut file = Self::default();
        for (u, v) in (0..=nu).flat_map(|u| (0..=nv).map(move |v| (u, v))) {
            let a = file.add_vertex(shape(
                f64::from(u) / f64::from(nu),
                f64::from(v) / f64::from(nv),
            ));
            if u < nu && v < nv {
                let b = a + nv + 1;
                file.triangles.extend([[a, b, b + 1], [a, b + 1, a + 1]]);
            }
        }
        file
    }

    pub(crate) fn torus() -> Self {
        Self::sheet([60, 24], |u, v| {
            let radius = 1.0 + 0.4 * (TAU * v).cos();
            [
                radius * (TAU * u).cos(),
                radius * (TAU * u).sin(),
                0.4 * (TAU * v).sin(),
            ]
        })
    }

    /// The walls between filled and empty cells; cells that touch share their vertices.
    pub(crate) fn voxels(cells: &[[i32; 3]]) -> Self {
        let size = |axis: usize| cells.iter().map(|cell| cell[axis] + 1).max().unwrap_or(0);
        Self::of(&Specimen::of_voxels([0, 1, 2].map(size), |cell| cells.contains(&cell)).mesh())
    }

    pub(crate) fn point(&self, vertex: u32) -> Vector3<f64> {
        self.positions[vertex as usize].into()
    }

    pub(crate) fn add_vertex(&mut self, position: impl Into<[f64; 3]>) -> u32 {
        self.positions.push(position.into());
        self.positions.len() as u32 - 1
    }

    pub(crate) fn moved(mut self, mut motion: impl FnMut(Vector3<f64>) -> Vector3<f64>) -> Self {
        for position in &mut self.positions {
            *position = motion((*position).into()).into();
        }
        self
    }

    pub(crate) fn and(mut self, other: Self) -> Self {
        let offset = self.positions.len() as u32;
        self.positions.extend(other.positions);
        let shift = |face: [u32; 3]| face.map(|vertex| vertex + offset);
        self.triangles
            .extend(other.triangles.into_iter().map(shift));
        self
    }

    /// Without the faces that have a corner in a region.
    pub(crate) fn without(mut self, region: impl Fn(Vector3<f64>) -> bool) -> Self {
        let inside = |&vertex: &u32| region(self.positions[vertex as usize].into());
        self.triangles.retain(|face| !face.iter().any(inside));
        self
    }

    pub(crate) fn turned(mut self, which: impl Fn(usize) -> bool) -> Self {
        for (number, face) in self.triangles.iter_mut().enumerate() {
            if which(number) {
                face.swap(0, 1);
            }
        }
        self
    }

    /// Every face with three vertices of its own.
    pub(crate) fn soup(&self) -> Self {
        let corners = self.triangles.as_flattened().iter();
        let faces = 0..self.triangles.len() as u32;
        Self {
            positions: corners.map(|&vertex| self.point(vertex).into()).collect(),
            triangles: faces.map(|face| [0, 1, 2].map(|i| 3 * face + i)).collect(),
        }
    }

    /// Repairs by default, and checks all that holds for every surface.
    pub(crate) fn repaired(&self) -> Surface {
        let surface = self.repaired_with(RepairOptions::default());
        assert_eq!(inspect(&self.positions, &self.triangles), surface.defects);
        surface
    }

    pub(crate) fn repaired_with(&self, options: RepairOptions) -> Surface {
        let surface = repair(&self.positions, &self.triangles, options).unwrap();
        check_surface(self, &surface);
        surface
    }
}
