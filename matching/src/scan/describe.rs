//! From an eigenbasis to a [`Scan`]: curvatures, heat, samples and their distances.

use isomush_algebra::{AlgebraError, Matrix, SparseSymmetric};
use isomush_geometry::{Cuts, Geodesics, Laplacian, Mesh};
use isomush_reduce::Extent;
use nalgebra::Vector4;

use super::{HEAT_TIMES, Landmark, MOST_HANDLES, SEED_SAMPLES, TIPS, curvature, heat_kernel};
use crate::{Descriptors, Eigenbasis, NamedPoint, Scan, Settings, WorkingVertex};

/// The registration pulls towards at most this many samples.
const FIT_SAMPLES: usize = 2000;

impl Descriptors {
    /// Exactly what [`crate::prepare`] gave with this eigenbasis.
    pub fn of(eigenbasis: &Eigenbasis, settings: &Settings) -> Result<Self, AlgebraError> {
        if eigenbasis.is_reflected {
            let (mesh, is_reflected) = (eigenbasis.mesh.reflected(), false);
            return Self::of(
                &Eigenbasis {
                    mesh,
                    is_reflected,
                    ..eigenbasis.clone()
                },
                settings,
            );
        }
        let laplacian = Laplacian::of(&eigenbasis.mesh);
        let stiffness = SparseSymmetric::laplacian(laplacian.mass.len(), &laplacian.edges)?;
        Self::with_laplacian(eigenbasis, &stiffness, &laplacian.mass, settings)
    }

    pub(crate) fn with_laplacian(
        eigenbasis: &Eigenbasis,
        stiffness: &SparseSymmetric,
        mass: &[f64],
        settings: &Settings,
    ) -> Result<Self, AlgebraError> {
        let geodesics = Geodesics::of(&eigenbasis.mesh);
        let origin = settings.seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) % mass.len() as u64;
        let samples = WorkingVertex::list(geodesics.farthest_points(origin as u32, FIT_SAMPLES));
        let to_seed_samples = |from: &WorkingVertex| distances(&geodesics, *from, &samples);
        // Only the spectral start reads these, and it is never tried on so many handles.
        let tips = if eigenbasis.handles > MOST_HANDLES {
            0
        } else {
            TIPS
        };
        let from_tips: Vec<f32> = samples[..tips].iter().flat_map(to_seed_samples).collect();
        let landmarks = eigenbasis.landmarks.iter().map(|it| &it.vertex);
        let heat = centred_log_heat(&eigenbasis.basis, &eigenbasis.eigenvalues, mass);
        let pieces = eigenbasis.mesh.pieces();
        let mut cuts = Cuts::of(&eigenbasis.mesh, &pieces);
        Ok(Self {
            agreed_ends: (settings.extent == Extent::Whole)
                .then(|| take_ends(&mut cuts, &eigenbasis.mesh)),
            cuts,
            pieces,
            features: curvature::features(&eigenbasis.mesh, stiffness, mass)?,
            heat: (samples.iter().take(SEED_SAMPLES).map(|it| heat[it.at()])).collect(),
            from_tips: Matrix::from_entries(tips, samples.len().min(SEED_SAMPLES), from_tips),
            from_landmarks: landmarks.map(to_seed_samples).collect(),
            samples,
        })
    }
}

impl Scan {
    /// The same with these landmarks in place of its own.
    pub(crate) fn with_landmarks(&self, landmarks: impl Iterator<Item = NamedPoint>) -> Self {
        let geodesics = Geodesics::of(&self.mesh);
        let landmark = |named: NamedPoint| Landmark {
            distances: distances(&geodesics, named.vertex, &self.samples),
            named,
        };
        Self {
            landmarks: landmarks.map(landmark).collect(),
            ..self.clone()
        }
    }
}

/// The vertices of a mesh's rims and caps, which then no longer count as its `cuts`.
fn take_ends(cuts: &mut Cuts, mesh: &Mesh) -> Vec<u32> {
    let uncut = Cuts {
        cap: vec![false; mesh.points.len()],
        ..Cuts::default()
    };
    let (cap, rim) = (
        std::mem::replace(cuts, uncut).cap,
        mesh.rim(&mesh.vertex_neighbours()),
    );
    (0..cap.len() as u32)
        .filter(|&at| cap[at as usize] || rim[at as usize])
        .collect()
}

/// From one vertex to the seed samples, which are the first of the `samples`.
fn distances(geodesics: &Geodesics, from: WorkingVertex, samples: &[WorkingVertex]) -> Vec<f32> {
    let (distances, seed_samples) = (
        geodesics.distances(&[from.0]),
        samples.iter().take(SEED_SAMPLES),
    );
    seed_samples.map(|sample| distances[sample.at()]).collect()
}

fn centred_log_heat(basis: &Matrix, eigenvalues: &[f32], mass: &[f64]) -> Vec<Vector4<f32>> {
    let kernel = heat_kernel(basis, eigenvalues, &HEAT_TIMES);
    let logs: Vec<Vector4<f32>> = (0..kernel.rows())
        .map(|row| Vector4::from_column_slice(kernel.row(row)).map(f32::ln))
        .collect();
    let mean: Vector4<f32> = logs
        .iter()
        .zip(mass)
        .map(|(log, &mass)| log * mass as f32)
        .sum();
    logs.iter().map(|log| log - mean).collect()
}
