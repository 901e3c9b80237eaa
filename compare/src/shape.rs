//! One scan of a comparison.

use std::borrow::Borrow;

use isomush_algebra::Matrix;
use isomush_formats::{FormatError, RawMesh, read_indices};
use isomush_geometry::FileVertex;
use isomush_matching::{Hints, PrepareError, Prepared, Settings, prepare};

/// A prepared scan, with its truth.
pub struct Shape {
    pub(crate) prepared: Prepared,
    /// b, the number of eigenfunctions that the paper's methods use.
    pub(crate) functions: usize,
    /// Each row of Φᵢ times its vertex's area. Its transpose projects a function onto the basis.
    pub(crate) projector: Matrix,
    /// The vertex at each true point.
    pub(crate) truth: Vec<Option<FileVertex>>,
    /// For each working vertex: −1 on the left, 1 on the right, 0 if neither or unknown.
    pub(crate) sides: Option<Vec<f32>>,
}

impl Borrow<Prepared> for Shape {
    fn borrow(&self) -> &Prepared {
        &self.prepared
    }
}

/// Why a file of left/right labels cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum SidesError {
    /// It is not a list of whole numbers.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// It belongs to another mesh.
    #[error("it has {labels} labels, but its scan has {vertices} vertices")]
    Count {
        /// In the file.
        labels: usize,
        /// In the scan's file.
        vertices: usize,
    },
    /// A number is no side.
    #[error("it has the label {0}; a label is -1 (left), 1 (right) or 0 (neither)")]
    Label(i64),
    /// The labels tell nothing apart, as when the sides are written 0 and 1.
    #[error("it must have both -1 (left) and 1 (right)")]
    OneSided,
}

impl Shape {
    /// Prepares a mesh as a run does by default. The paper's methods use its first `functions`.
    ///
    /// # Panics
    /// If that is more than the default basis.
    pub fn new(
        mesh: &RawMesh,
        truth: Vec<Option<FileVertex>>,
        functions: usize,
    ) -> Result<Self, PrepareError> {
        let (hints, settings) = (Hints::default(), Settings::default());
        assert!(functions <= settings.basis);
        let prepared = prepare(&mesh.positions, &mesh.triangles, &hints, &settings)?;
        let (basis, areas) = (prepared.scan.basis(), prepared.scan.mesh().vertex_areas());
        let weighted = |vertex: usize, col: usize| areas[vertex] * basis.row(vertex)[col];
        Ok(Self {
            projector: Matrix::from_fn(basis.rows(), functions, weighted),
            prepared,
            functions,
            truth,
            sides: None,
        })
    }

    /// Reads left/right labels, one for each vertex of the scan's file.
    pub fn read_sides(&mut self, bytes: &[u8]) -> Result<(), SidesError> {
        let (sides, vertices) = (
            read_indices(bytes)?,
            self.prepared.surface.surface_vertex.len(),
        );
        if sides.len() != vertices {
            let labels = sides.len();
            return Err(SidesError::Count { labels, vertices });
        } else if let Some(&label) = sides.iter().find(|side| !(-1..=1).contains(*side)) {
            return Err(SidesError::Label(label));
        } else if !sides.contains(&-1) || !sides.contains(&1) {
            return Err(SidesError::OneSided);
        }
        let side = |vertex| sides[self.file_vertex(vertex).0 as usize] as f32;
        self.sides = Some((0..self.vertices() as u32).map(side).collect());
        Ok(())
    }

    /// mᵢ, the number of working vertices.
    pub(crate) fn vertices(&self) -> usize {
        self.projector.rows()
    }

    /// Φᵢ times a matrix that has a row for each of the first eigenfunctions.
    pub(crate) fn embedding(&self, map: &Matrix) -> Matrix {
        self.prepared
            .scan
            .basis()
            .left(map.rows())
            .times(map.view())
    }

    pub(crate) fn file_vertex(&self, working: u32) -> FileVertex {
        self.prepared.surface.file_vertex
            [self.prepared.scan.surface_vertices()[working as usize] as usize]
    }

    /// The working vertices that stand for a file vertex, and that file vertex. Of a vertex at
    /// which the surface touches itself, only one side does.
    pub(crate) fn originals(&self) -> impl Iterator<Item = (usize, FileVertex)> {
        let kept = (0..).zip(self.prepared.scan.surface_vertices());
        kept.filter(|&(_, &vertex)| !self.prepared.surface.is_copy(vertex))
            .map(|(working, _)| (working as usize, self.file_vertex(working)))
    }
}
