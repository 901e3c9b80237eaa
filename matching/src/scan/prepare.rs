//! The first stage: from a file's triangles to a [`Scan`].

use isomush_algebra::{AlgebraError, Matrix, SparseSymmetric, smallest_eigenpairs};
use isomush_geometry::{Laplacian, Mesh, RepairOptions, Surface, Unusable, decimate, repair};
use isomush_reduce::{Extent, ShapeSummary};
use nalgebra::Vector3;

use crate::{
    Descriptors, Eigenbasis, Hints, NamedPoint, Samples, Scan, Settings, SurfacePoint,
    WorkingVertex,
};

/// Larger meshes are decimated to this many vertices: fifty for each of 100 eigenfunctions.
const WORKING_VERTICES: usize = 5000;
/// Each handle takes about this many vertices more to keep its shape.
const VERTICES_PER_HANDLE: usize = 8;
/// With `--samples all` the assignment's cost is quadratic in this, so it is bounded.
const MOST_VERTICES: usize = 50_000;
/// The starts need this many eigenfunctions, however small the user's basis is.
const SEED_BASIS: usize = 48;
/// The last eigenfunctions' relative residual. Meshing alone changes them thirty times more.
const EIGEN_TOLERANCE: f32 = 3e-2;
/// A landmark may lie this far from the surface, at unit area: about a body's half width.
const LANDMARK_REACH: f32 = 0.1;

/// What the first stage makes of a file.
#[derive(Clone, Debug)]
pub struct Prepared {
    /// The repaired surface at full resolution.
    pub surface: Surface,
    /// What the matching stages read.
    pub scan: Scan,
    /// What the coordinator is told.
    pub summary: ShapeSummary,
}

/// Why a mesh cannot be matched.
#[derive(Debug, thiserror::Error)]
pub enum PrepareError {
    /// There is no surface.
    #[error(transparent)]
    Unusable(#[from] Unusable),
    /// No basis could be small enough.
    #[error(
        "too small: its surface has {vertices} vertices, and matching needs more than {SEED_BASIS}"
    )]
    TooSmall {
        /// On the repaired surface.
        vertices: usize,
    },
    /// The basis is larger than the mesh.
    #[error(
        "too small for the basis: {functions} eigenfunctions need more than its {vertices} \
         vertices; lower --basis"
    )]
    BasisTooLarge {
        /// On the repaired surface.
        vertices: usize,
        /// The number of non-constant eigenfunctions needed.
        functions: usize,
    },
    /// A landmark is in other units or another coordinate system than its scan.
    #[error("landmark {label:?} is far from the surface; check its units, and LPS against RAS")]
    StrayLandmark {
        /// The landmark's name.
        label: String,
    },
    /// The Laplacian is too ill-conditioned.
    #[error("its eigenbasis could not be computed: {0}")]
    Eigenbasis(#[from] AlgebraError),
}

/// Repairs and decimates a mesh, and computes its eigenbasis, curvatures and samples.
pub fn prepare(
    positions: &[[f64; 3]],
    triangles: &[[u32; 3]],
    hints: &Hints,
    settings: &Settings,
) -> Result<Prepared, PrepareError> {
    let options = RepairOptions {
        mirror: hints.mirror,
        fill_holes: settings.extent != Extent::Partial,
    };
    let surface = repair(positions, triangles, options)?;
    let (vertices, functions) = (
        surface.mesh.points.len(),
        settings.universe_basis().max(SEED_BASIS),
    );
    if vertices <= SEED_BASIS {
        return Err(PrepareError::TooSmall { vertices });
    }
    let working = decimate(&surface.mesh, working_size(&surface, settings));
    let (mesh, vertices) = (working.mesh, working.kept.len());
    if vertices <= functions {
        return Err(PrepareError::BasisTooLarge {
            vertices,
            functions,
        });
    }

    let laplacian = Laplacian::of(&mesh);
    let stiffness = SparseSymmetric::laplacian(vertices, &laplacian.edges)?;
    let eigen = smallest_eigenpairs(&stiffness, &laplacian.mass, functions + 1, EIGEN_TOLERANCE)?;
    if !eigen
        .vectors
        .entries()
        .iter()
        .all(|entry| entry.is_finite())
    {
        return Err(AlgebraError::NoConvergence.into());
    }

    let landmark = |(label, position): &(String, [f64; 3])| {
        let point = surface.frame.from_file(*position);
        let stray = || PrepareError::StrayLandmark {
            label: label.clone(),
        };
        let other_end = hints.other_ends.iter().find(|it| it.0 == *label);
        let vertex = vertex_near(&mesh, point).ok_or_else(stray)?;
        Ok::<_, PrepareError>(NamedPoint {
            label: label.clone(),
            position: match hints.has_exact_landmarks {
                true => SurfacePoint::nearest_of_all(point, &surface.mesh).on(&surface.mesh),
                false => point,
            },
            other_end: other_end.map(|it| it.1),
            is_exact: hints.has_exact_landmarks,
            vertex,
        })
    };
    let eigenbasis = Eigenbasis {
        landmarks: (hints.landmarks.iter().map(landmark)).collect::<Result<_, _>>()?,
        basis: Matrix::from_fn(vertices, functions, |row, col| {
            shortened(eigen.vectors.row(row)[col + 1])
        }),
        eigenvalues: eigen.values[1..].to_vec(),
        kept: working.kept,
        scale: surface.frame.scale,
        handles: surface.topology.handles,
        is_reflected: false,
        keeps_side: hints.keeps_side,
        mesh,
    };
    let descriptors =
        Descriptors::with_laplacian(&eigenbasis, &stiffness, &laplacian.mass, settings)?;
    let scan = Scan::new(eigenbasis, descriptors);
    Ok(Prepared {
        summary: ShapeSummary {
            moments: surface.mesh.principal_moments(),
            ..scan.summary()
        },
        surface,
        scan,
    })
}

/// Rounded to 16 significant bits, far below the eigensolver's own error, so that a stored basis
/// takes three bytes an entry.
fn shortened(value: f32) -> f32 {
    f32::from_bits((value.to_bits() + 0x80) & !0xFF)
}

fn working_size(surface: &Surface, settings: &Settings) -> usize {
    let usual = WORKING_VERTICES + VERTICES_PER_HANDLE * surface.topology.handles as usize;
    usual.max(settings.working_vertices()).min(MOST_VERTICES)
}

impl Settings {
    /// The most vertices of a working mesh without handles.
    pub fn working_vertices(&self) -> usize {
        let asked = match self.samples {
            // With some vertices to spare, samples are taken inside faces, where they match best.
            Samples::Count(count) => count.max(self.universe.unwrap_or(0)).saturating_mul(5) / 4,
            Samples::All => MOST_VERTICES,
        };
        (asked.max(10 * self.basis)).clamp(WORKING_VERTICES, MOST_VERTICES)
    }
}

fn vertex_near(mesh: &Mesh, position: Vector3<f32>) -> Option<WorkingVertex> {
    let distances = (0..)
        .zip(&mesh.points)
        .map(|(vertex, point)| (vertex, point.metric_distance(&position)));
    let (vertex, distance) = distances.min_by(|a, b| a.1.total_cmp(&b.1))?;
    (distance < LANDMARK_REACH).then_some(WorkingVertex(vertex))
}
