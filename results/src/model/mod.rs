//! A statistical shape model: Procrustes alignment, then principal components.
//!
//! A shape is the fitted template's 3n coordinates in a row. The shapes wait in a temporary file,
//! so memory holds only the modes and a block of shapes.

mod alignment;
mod completion;
mod coverage;
mod evaluation;
mod pca;
mod procrustes;
mod spool;

use isomush_algebra::{Matrix, dot};
use isomush_geometry::{Geodesics, Mesh};
use isomush_matching::Registration;
use isomush_store::ScanRecord;
use nalgebra::{Matrix4, Vector3};

use crate::Collection;
use crate::error::Result;
use crate::stream::Threads;
use alignment::Anchors;
use coverage::Coverage;
pub(crate) use evaluation::Worth;
pub(crate) use procrustes::{best_rotation, normalised, points};
pub(crate) use spool::Spool;

/// How a model is made.
#[derive(Clone, Copy, Debug)]
pub struct ModelOptions {
    /// The most modes to keep. There are fewer modes than scans.
    pub modes: usize,
    /// Whether size is part of the shape. If not, every scan is scaled to the mean size.
    pub keep_size: bool,
    /// Whether doubtful scans that nobody has accepted stay out of the mean and the modes. They still get scores.
    pub skip_doubtful: bool,
    /// Whether the model's compactness, generalisation and specificity are wanted.
    pub evaluate: bool,
    /// How many standard deviations from the mean the modes are shown at.
    pub mode_reach: Option<f32>,
}

impl Default for ModelOptions {
    fn default() -> Self {
        Self {
            modes: 200,
            keep_size: false,
            skip_doubtful: false,
            evaluate: false,
            mode_reach: None,
        }
    }
}

/// Coordinates are in multiples of `unit`, which keeps them near 1 whatever the files' units.
pub(crate) struct Model {
    pub(crate) mean: Vec<f32>,
    /// An orthonormal row for each mode.
    pub(crate) modes: Matrix,
    pub(crate) variances: Vec<f32>,
    /// Of all modes, kept or not.
    pub(crate) total_variance: f32,
    /// Each matched scan's root-mean-square distance from its centroid, in its file's units.
    pub(crate) sizes: Vec<f64>,
    /// The mean of those sizes.
    pub(crate) unit: f64,
    /// The positions of the matched scans that the mean and the modes are made from.
    pub(crate) members: Vec<usize>,
    aligned: Spool,
    coverage: Coverage,
    anchors: Vec<Anchors>,
}

impl Model {
    pub(crate) fn of(
        collection: &Collection,
        options: ModelOptions,
        members: Vec<usize>,
    ) -> Result<Self> {
        let scans = collection.scans();
        let mut shapes = Spool::new(3 * collection.template.points.len())?;
        let mut coverage = Coverage::new(collection.template.points.len())?;
        let (geodesics, mut sizes) = (Geodesics::of(&collection.template), Vec::new());
        let (fills, mut anchors) = (Self::fills(collection), Vec::new());
        let load = |scan: &&ScanRecord| {
            let (frame, fit) = (
                collection.frame(scan)?,
                collection.result::<Registration>(scan)?,
            );
            let (shape, size) = procrustes::normalised(&fit.fitted);
            let weights = coverage::weights(&fit.present, &geodesics)
                .filter(|_| fills && !scan.is_rejected());
            let own = Anchors::of(&fit.fitted, frame, weights.as_deref());
            Ok((shape, f64::from(size) * frame.scale, weights, own))
        };
        Threads::for_run(&collection.run).in_order(
            &scans,
            load,
            |(shape, size, weights, own)| {
                anchors.push(own);
                shapes.write(sizes.len(), &shape)?;
                if let Some(weights) = weights {
                    coverage.insert(sizes.len(), &weights)?;
                }
                sizes.push(size);
                Ok(())
            },
        )?;
        let (start, _) = procrustes::normalised(&collection.template.points);
        if coverage.incomplete() > 0 {
            completion::fill(&mut shapes, &mut sizes, &mut coverage, &members, &start)?;
        }
        let unit = members.iter().map(|&at| sizes[at]).sum::<f64>() / members.len() as f64;
        let scale = |size: &f64| {
            if options.keep_size {
                (size / unit) as f32
            } else {
                1.0
            }
        };
        let scales: Vec<f32> = sizes.iter().map(scale).collect();
        let mean = procrustes::align(&mut shapes, &scales, &members, start)?;
        let found = pca::components(&mut shapes, &members, &mean, options.modes)?;
        Ok(Self {
            mean,
            modes: found.modes,
            variances: found.variances,
            total_variance: found.total_variance,
            sizes,
            unit,
            members,
            aligned: shapes,
            coverage,
            anchors,
        })
    }

    /// Whether what scans lack is filled in. Earlier releases took the extrapolated fit for data,
    /// and a run that only they have written to keeps the model that they gave.
    pub(crate) fn fills(collection: &Collection) -> bool {
        collection.run.batches().iter().any(|it| it.method > 0)
    }

    /// How many scans lack a part of the template, which the model has filled in.
    pub(crate) fn incomplete(&self) -> usize {
        self.coverage.incomplete()
    }

    /// For each vertex of an aligned shape, how much of it is the scan's own and not the model's,
    /// from 0 to 1. `None` if all is.
    pub(crate) fn own_shares(&mut self, at: usize) -> Result<Option<Vec<f32>>> {
        self.coverage.of(at)
    }

    /// The aligned shape of the matched scan at this position, less the mean.
    pub(crate) fn offset(&mut self, at: usize) -> Result<Vec<f32>> {
        let shape = self.aligned.read(at)?;
        Ok(shape.iter().zip(&self.mean).map(|(a, b)| a - b).collect())
    }

    /// The mean of some scans' aligned shapes, less the model's.
    pub(crate) fn mean_offset(&mut self, scans: &[usize]) -> Result<Vec<f32>> {
        let mut sum = vec![0.0; self.mean.len()];
        for &at in scans {
            (sum.iter_mut().zip(self.offset(at)?)).for_each(|(sum, it)| *sum += f64::from(it));
        }
        Ok(sum
            .iter()
            .map(|it| (it / scans.len() as f64) as f32)
            .collect())
    }

    /// The mean, moved by multiples of the first modes.
    pub(crate) fn shape_of(&self, scores: &[f32]) -> Vec<f32> {
        let mut shape = self.mean.clone();
        for (mode, &score) in scores.iter().enumerate() {
            add_multiple(&mut shape, score, self.modes.row(mode));
        }
        shape
    }

    /// What takes the coordinates of the scan at this position to those of its aligned `shape`.
    pub(crate) fn alignment(&self, at: usize, shape: &[f32]) -> Matrix4<f64> {
        self.anchors[at].matrix(shape, self.unit)
    }

    /// The aligned shape and the scores of the matched scan at this position.
    pub(crate) fn scan(&mut self, at: usize) -> Result<(Vec<f32>, Vec<f32>)> {
        let (shape, offset) = (self.aligned.read(at)?, self.offset(at)?);
        let scores = (0..self.modes.rows()).map(|mode| dot(self.modes.row(mode), &offset));
        Ok((shape, scores.collect()))
    }
}

pub(crate) fn add_multiple(shape: &mut [f32], factor: f32, change: &[f32]) {
    (shape.iter_mut().zip(change)).for_each(|(it, step)| *it += factor * step);
}

/// How far a `change` moves each vertex of a shape outward.
pub(crate) fn along_normals(shape: &[f32], faces: &[[u32; 3]], change: &[f32]) -> Vec<f32> {
    let mesh = Mesh {
        points: points(shape).collect(),
        faces: faces.to_vec(),
    };
    let along = |(normal, step): (Vector3<f32>, Vector3<f32>)| normal.dot(&step);
    (mesh.vertex_normals().into_iter().zip(points(change)))
        .map(along)
        .collect()
}
