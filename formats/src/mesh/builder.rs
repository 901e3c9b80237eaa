//! Collects what a reader finds, in any order, and checks it at the end.

use crate::error::{FormatError, Result};
use crate::limits::{check_triangles, check_vertices};
use crate::raw_mesh::{Appearance, RawMesh, Space};

/// The colour of vertices that have none, in a mesh where others do.
const UNPAINTED: [u8; 3] = [255; 3];

#[derive(Default)]
pub(super) struct Builder {
    /// Whether colours, UVs and the texture are wanted. Readers skip them otherwise.
    pub(super) is_painting: bool,
    /// Whether the file has no vertex numbers, and equal corners were made one vertex.
    pub(super) is_welded: bool,
    /// Whether vertices without faces are a scan.
    pub(super) may_be_cloud: bool,
    /// The file's number for its first vertex, for messages.
    pub(super) index_base: i64,
    /// UVs for each vertex, in files that have none for each corner.
    pub(super) vertex_uvs: Vec<[f32; 2]>,
    /// Readers fill in the texture and warnings.
    pub(super) appearance: Appearance,
    mesh: RawMesh,
    /// Colours up to the last vertex that has one, in the file's scale.
    colours: Vec<Option<[f32; 3]>>,
    /// UVs up to the last triangle that has them.
    corner_uvs: Vec<[[f32; 2]; 3]>,
    /// The first index that no vertex can have. The vertex count is known only at the end.
    bad_index: Option<i64>,
}

impl Builder {
    pub(super) fn new(is_painting: bool) -> Self {
        Self {
            is_painting,
            ..Self::default()
        }
    }

    pub(super) fn vertex_count(&self) -> usize {
        self.mesh.positions.len()
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.mesh.triangles.len()
    }

    /// Makes room. The caller has seen that the file is long enough for these counts.
    pub(super) fn reserve(&mut self, vertices: usize, triangles: usize) {
        self.mesh.positions.reserve(vertices);
        self.mesh.triangles.reserve(triangles);
    }

    /// Looks for 3D Slicer's note on the axes in a comment or title.
    pub(super) fn comment(&mut self, text: &[u8]) {
        if text
            .windows(9)
            .any(|word| word.eq_ignore_ascii_case(b"SPACE=RAS"))
        {
            self.is_in_ras();
        }
    }

    pub(super) fn is_in_ras(&mut self) {
        self.mesh.space = Space::Ras;
    }

    /// Says which image paints the triangles that have been added since the last call.
    pub(super) fn paint_with(&mut self, image: Option<u32>) {
        let triangles = self.triangle_count();
        self.appearance.texture_numbers.resize(triangles, image);
    }

    #[inline]
    pub(super) fn vertex(&mut self, position: [f64; 3]) -> Result<()> {
        check_vertices(self.vertex_count() as u64 + 1)?;
        self.mesh.positions.push(position);
        Ok(())
    }

    /// Paints a vertex, on a scale to 1 or, if any value in the file is well past 1, to 255.
    pub(super) fn colour(&mut self, vertex: usize, colour: [f64; 3]) {
        if self.is_painting && vertex < self.vertex_count() {
            self.colours
                .resize(self.colours.len().max(vertex + 1), None);
            self.colours[vertex] = Some(colour.map(|channel| channel as f32));
        }
    }

    /// Adds a face as a fan around its first corner. Points and lines are passed over.
    #[inline]
    pub(super) fn polygon(&mut self, corners: &[i64]) -> Result<()> {
        let [first, _, _, ..] = *corners else {
            return Ok(());
        };
        let start = self.mesh.triangles.len();
        check_triangles((start + corners.len() - 2) as u64)?;
        for edge in corners[1..].windows(2) {
            let triangle = [self.index(first), self.index(edge[0]), self.index(edge[1])];
            self.mesh.triangles.push(triangle);
        }
        if self.is_painting {
            self.appearance.polygons.push(corners.len() as u32);
        }
        Ok(())
    }

    /// Adds a face with its corners' UVs, unless there are not as many of them as corners.
    pub(super) fn textured_polygon(&mut self, corners: &[i64], uvs: &[[f32; 2]]) -> Result<()> {
        let start = self.mesh.triangles.len();
        self.polygon(corners)?;
        if uvs.len() == corners.len() && uvs.len() >= 3 {
            self.corner_uvs.resize(start, Default::default());
            self.corner_uvs
                .extend(uvs[1..].windows(2).map(|edge| [uvs[0], edge[0], edge[1]]));
        }
        Ok(())
    }

    /// Adds a triangle strip. The flat triangles that join strips are kept, as other readers do.
    pub(super) fn strip(&mut self, corners: &[i64]) -> Result<()> {
        for (step, &[a, b, c]) in corners
            .windows(3)
            .filter_map(<[i64]>::first_chunk)
            .enumerate()
        {
            self.polygon(&if step % 2 == 0 { [a, b, c] } else { [b, a, c] })?;
        }
        Ok(())
    }

    /// Reverses the winding of the triangles from `start` on.
    pub(super) fn turn_over(&mut self, start: usize) {
        self.mesh.triangles[start..]
            .iter_mut()
            .for_each(|triangle| triangle.swap(1, 2));
    }

    #[inline]
    fn index(&mut self, index: i64) -> u32 {
        u32::try_from(index).unwrap_or_else(|_| {
            self.bad_index.get_or_insert(index);
            0
        })
    }

    pub(super) fn finish(mut self) -> Result<(RawMesh, Appearance)> {
        self.check()?;
        if self.is_welded || self.appearance.polygons.len() == self.triangle_count() {
            self.appearance.polygons = Vec::new();
        }
        if self.is_welded {
            super::folds::reopen(&mut self.mesh);
        }
        if !self.corner_uvs.is_empty() {
            self.corner_uvs
                .resize(self.mesh.triangles.len(), Default::default());
        } else if !self.vertex_uvs.is_empty() {
            self.vertex_uvs.resize(self.vertex_count(), [0.0; 2]);
            let uvs = |triangle: &[u32; 3]| triangle.map(|vertex| self.vertex_uvs[vertex as usize]);
            self.corner_uvs = self.mesh.triangles.iter().map(uvs).collect();
        }
        if !self.appearance.texture_numbers.is_empty() {
            self.paint_with(None);
        }
        self.appearance.colours = (!self.colours.is_empty()).then(|| self.byte_colours());
        self.appearance.uvs = (!self.corner_uvs.is_empty()).then_some(self.corner_uvs);
        Ok((self.mesh, self.appearance))
    }

    fn check(&self) -> Result<()> {
        let vertices = self.vertex_count();
        let Some(&highest) = self.mesh.triangles.as_flattened().iter().max() else {
            return match vertices {
                0 => Err(FormatError::NoGeometry),
                _ if self.may_be_cloud => Ok(()),
                _ => Err(FormatError::PointCloud(vertices)),
            };
        };
        match self
            .bad_index
            .or((highest as usize >= vertices).then_some(highest.into()))
        {
            Some(index) => Err(FormatError::IndexOutOfRange {
                index: index.saturating_add(self.index_base),
                vertices,
            }),
            None => Ok(()),
        }
    }

    fn byte_colours(&self) -> Vec<[u8; 3]> {
        // Fractions overshoot 1 a little after filtering; bytes that pass 1 reach 2.
        let is_bytes = self
            .colours
            .iter()
            .flatten()
            .flatten()
            .any(|&channel| channel >= 2.0);
        let scale = if is_bytes { 1.0 } else { 255.0 };
        let to_bytes = |colour: [f32; 3]| colour.map(|channel| (channel * scale).round() as u8);
        (0..self.vertex_count())
            .map(|vertex| {
                self.colours
                    .get(vertex)
                    .copied()
                    .flatten()
                    .map_or(UNPAINTED, to_bytes)
            })
            .collect()
    }
}
