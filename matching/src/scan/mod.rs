//! A prepared shape: all that the matching stages read of it.

pub(crate) mod curvature;
mod describe;
mod geometry;
mod prepare;
mod summary;

use std::borrow::Cow;
use std::sync::Arc;

use isomush_algebra::{Matrix, dot};
use isomush_geometry::{Cuts, Mesh, Pieces};
use nalgebra::{Vector3, Vector4};
use serde::{Deserialize, Serialize};

use self::geometry::KeptGeometry;
pub(crate) use self::geometry::{CELLS, Geometry};
pub use self::prepare::{PrepareError, Prepared, prepare};
pub(crate) use self::summary::{MOST_HANDLES, is_more_open, principal_axes, unlikeness};
use crate::{SurfacePoint, WorkingVertex};

/// At unit area these reach from the width of a limb to its length.
pub(crate) const HEAT_TIMES: [f32; 4] = [0.002, 0.005, 0.012, 0.03];
/// The number of extremities whose distances are kept.
pub(crate) const TIPS: usize = 10;
/// The number of samples that the starts work on.
pub(crate) const SEED_SAMPLES: usize = 500;

/// A working mesh of about unit area, with its eigenbasis and samples.
#[derive(Clone, Debug, PartialEq)]
pub struct Scan {
    pub(crate) mesh: Mesh,
    /// For each working vertex, the vertex of the full surface that it is.
    pub(crate) kept: Vec<u32>,
    /// The square root of the area, in the file's units.
    pub(crate) scale: f64,
    /// The genus of the surface.
    pub(crate) handles: u32,
    pub(crate) eigenvalues: Vec<f32>,
    /// Shared with its mirror image.
    pub(crate) basis: Arc<Matrix>,
    /// See [`crate::scan::curvature`].
    pub(crate) features: Vec<Vector4<f32>>,
    /// For each seed sample, the logarithm of the heat kernel at each of the [`HEAT_TIMES`], less its mean.
    pub(crate) heat: Vec<Vector4<f32>>,
    /// Farthest-point samples, in the order of their choice.
    pub(crate) samples: Vec<WorkingVertex>,
    /// A row for each of the first [`TIPS`] samples: its distance from the seed samples. Empty
    /// if the spectrum is never compared.
    pub(crate) from_tips: Matrix,
    pub(crate) pieces: Pieces,
    pub(crate) cuts: Cuts,
    /// If the user has said that no scan is a part, the vertices of its rims and caps. These then
    /// are anatomy, and not among its `cuts`.
    pub(crate) agreed_ends: Option<Vec<u32>>,
    pub(crate) landmarks: Vec<Landmark>,
    pub(crate) is_reflected: bool,
    pub(crate) keeps_side: bool,
    kept_geometry: KeptGeometry,
}

/// The part of a [`Scan`] that is among a run's results.
#[derive(Clone, Debug, PartialEq)]
pub struct Eigenbasis {
    /// The working mesh.
    pub mesh: Mesh,
    /// For each working vertex, the vertex of the full surface that it is.
    pub kept: Vec<u32>,
    /// The square root of the area, in the file's units.
    pub scale: f64,
    /// The genus of the surface.
    pub handles: u32,
    /// One for each column of the basis.
    pub eigenvalues: Vec<f32>,
    /// Φᵢ: a row for each working vertex, a column for each non-constant eigenfunction.
    pub basis: Matrix,
    /// The points that the user named.
    pub landmarks: Vec<NamedPoint>,
    /// Whether the mesh has been [reflected](Scan::reflected) since it was prepared.
    pub is_reflected: bool,
    /// See [`crate::Hints::keeps_side`].
    pub keeps_side: bool,
}

/// The rest of a [`Scan`], which follows from its [`Eigenbasis`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Descriptors {
    pub(crate) features: Vec<Vector4<f32>>,
    pub(crate) heat: Vec<Vector4<f32>>,
    pub(crate) samples: Vec<WorkingVertex>,
    pub(crate) from_tips: Matrix,
    pub(crate) pieces: Pieces,
    pub(crate) cuts: Cuts,
    pub(crate) agreed_ends: Option<Vec<u32>>,
    pub(crate) from_landmarks: Vec<Vec<f32>>,
}

/// A point that the user named.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedPoint {
    /// The same on every scan that has this point.
    pub label: String,
    /// The nearest working vertex.
    pub vertex: WorkingVertex,
    /// In the frame of the mesh. An exact one lies on the full surface.
    pub position: Vector3<f32>,
    /// Its place on the template, if an earlier scan has shown that.
    pub other_end: Option<SurfacePoint>,
    /// Whether it is to meet its namesakes exactly.
    pub is_exact: bool,
}

/// A [`NamedPoint`] as the starts use it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Landmark {
    pub(crate) named: NamedPoint,
    /// Its distance from the seed samples.
    pub(crate) distances: Vec<f32>,
}

impl std::ops::Deref for Landmark {
    type Target = NamedPoint;

    fn deref(&self) -> &NamedPoint {
        &self.named
    }
}

impl Scan {
    /// Joins its two parts.
    pub fn new(eigenbasis: Eigenbasis, descriptors: Descriptors) -> Self {
        let landmarks = (eigenbasis.landmarks.into_iter()).zip(descriptors.from_landmarks);
        let landmark = |(named, distances)| Landmark { named, distances };
        Self {
            mesh: eigenbasis.mesh,
            kept: eigenbasis.kept,
            scale: eigenbasis.scale,
            handles: eigenbasis.handles,
            eigenvalues: eigenbasis.eigenvalues,
            basis: Arc::new(eigenbasis.basis),
            kept_geometry: KeptGeometry::default(),
            features: descriptors.features,
            heat: descriptors.heat,
            samples: descriptors.samples,
            from_tips: descriptors.from_tips,
            pieces: descriptors.pieces,
            cuts: descriptors.cuts,
            agreed_ends: descriptors.agreed_ends,
            landmarks: landmarks.map(landmark).collect(),
            is_reflected: eigenbasis.is_reflected,
            keeps_side: eigenbasis.keeps_side,
        }
    }

    /// The inverse of [`Self::new`].
    pub fn into_parts(self) -> (Eigenbasis, Descriptors) {
        let landmarks = self.landmarks.into_iter();
        let (landmarks, from_landmarks) = (landmarks.map(|it| (it.named, it.distances))).unzip();
        let eigenbasis = Eigenbasis {
            mesh: self.mesh,
            kept: self.kept,
            scale: self.scale,
            handles: self.handles,
            eigenvalues: self.eigenvalues,
            basis: Arc::unwrap_or_clone(self.basis),
            is_reflected: self.is_reflected,
            keeps_side: self.keeps_side,
            landmarks,
        };
        let descriptors = Descriptors {
            features: self.features,
            heat: self.heat,
            samples: self.samples,
            from_tips: self.from_tips,
            pieces: self.pieces,
            cuts: self.cuts,
            agreed_ends: self.agreed_ends,
            from_landmarks,
        };
        (eigenbasis, descriptors)
    }

    /// The working mesh: the repaired surface, decimated if it is large.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// For each vertex of the working mesh, its number on the full surface.
    pub fn surface_vertices(&self) -> &[u32] {
        &self.kept
    }

    /// Φᵢ: a row for each working vertex, a column for each non-constant eigenfunction.
    pub fn basis(&self) -> &Matrix {
        &self.basis
    }

    /// The eigenvalue of each column of the basis, at unit area.
    pub fn eigenvalues(&self) -> &[f32] {
        &self.eigenvalues
    }

    /// The heat kernel signature: a row for each working vertex, a column for each time.
    pub fn heat_kernel(&self, times: &[f32]) -> Matrix {
        heat_kernel(&self.basis, &self.eigenvalues, times)
    }

    /// The first `count` samples, or all if there are fewer.
    pub(crate) fn first_samples(&self, count: usize) -> &[WorkingVertex] {
        &self.samples[..count.min(self.samples.len())]
    }

    /// Its vertex and the other's, for each label that both have.
    pub(crate) fn landmark_pairs(&self, other: &Self) -> Vec<[WorkingVertex; 2]> {
        let shared = self.shared_landmarks(other);
        shared
            .map(|(own, theirs)| [own.vertex, theirs.vertex])
            .collect()
    }

    /// The landmarks that both scans have: this one's, then the other's.
    pub(crate) fn shared_landmarks<'a>(
        &'a self,
        other: &'a Self,
    ) -> impl Iterator<Item = (&'a Landmark, &'a Landmark)> {
        let twin = |own: &Landmark| {
            other
                .landmarks
                .iter()
                .find(|theirs| theirs.label == own.label)
        };
        self.landmarks
            .iter()
            .filter_map(move |own| Some((own, twin(own)?)))
    }

    /// Its mirror image. All but the mesh is intrinsic, and stays.
    pub fn reflected(&self) -> Self {
        let mut image = Self {
            mesh: self.mesh.reflected(),
            is_reflected: !self.is_reflected,
            ..self.clone()
        };
        (image.landmarks.iter_mut()).for_each(|it| it.named.position.x *= -1.0);
        image
    }

    /// It or its mirror image, whichever `is_reflected` asks for.
    pub(crate) fn on_side(&self, is_reflected: bool) -> Cow<'_, Self> {
        match self.is_reflected == is_reflected {
            true => Cow::Borrowed(self),
            false => Cow::Owned(self.reflected()),
        }
    }

    /// Whether it has so many handles that neither its spectrum nor its connectivity means much.
    pub(crate) fn is_raw(&self) -> bool {
        self.handles > MOST_HANDLES
    }

    /// Whether it ends anywhere, at a rim or in a cut.
    pub(crate) fn is_open(&self) -> bool {
        self.cuts.is_cut || is_more_open(self.cuts.rim, 0.0)
    }

    /// Whether only one of the two is open or capped, one is far more open, or they differ in their pieces.
    pub(crate) fn ends_unlike(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.cuts.rim, other.cuts.rim);
        let form = |it: &Self| (it.is_open(), it.cuts.cap.contains(&true), it.pieces.count);
        self.agreed_ends.is_none()
            && (is_more_open(ours.max(theirs), ours.min(theirs)) || form(self) != form(other))
    }
}

/// The heat kernel signature (Sun et al., 2009) at unit area: a row for each row of `basis`, from
/// as many of its columns as there are `eigenvalues`, and a column for each time.
pub(crate) fn heat_kernel(basis: &Matrix, eigenvalues: &[f32], times: &[f32]) -> Matrix {
    let decays = Matrix::from_fn(times.len(), eigenvalues.len(), |time, at| {
        (-eigenvalues[at] * times[time]).exp().max(1e-20)
    });
    let (mut kernel, mut squares) = (
        Matrix::zeros(basis.rows(), times.len()),
        eigenvalues.to_vec(),
    );
    for row in 0..basis.rows() {
        (squares.iter_mut().zip(basis.row(row))).for_each(|(square, it)| *square = it * it);
        for (time, heat) in kernel.row_mut(row).iter_mut().enumerate() {
            *heat = 1.0 + dot(&squares, decays.row(time));
        }
    }
    kernel
}
