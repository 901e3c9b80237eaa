//! A statistical shape model: Procrustes alignment, then principal components.
//!
//! A shape is the fitted template's 3n coordinates in a row. The shapes wait in a temporary file,
//! so memory holds only the modes and a block of shapes.

mod alignment;
mod completion;
mod coverage;
mod pca;
mod procrustes;
mod spool;

use isomush_algebra::{Matrix, dot};
use isomush_geometry::Geodesics;
use isomush_matching::Registration;
use isomush_store::ScanRecord;
use nalgebra::Matrix4;

use crate::Collection;
use crate::error::{Result, ResultsError};
use crate::stream::Threads;
use alignment::Anchors;
use coverage::Coverage;
pub(crate) use procrustes::{best_rotation, points};
use spool::Spool;

/// How a model is made.
#[derive(Clone, Copy, Debug)]
pub struct ModelOptions {
    /// The most modes to keep. There are fewer modes than scans.
    pub modes: usize,
    /// Whether size is part of the shape. If not, every scan is scaled to the mean size.
    pub keep_size: bool,
    /// Whether doubtful scans stay out of the mean and the modes. They still get scores.
    pub skip_doubtful: bool,
}

impl ModelOptions {
    /// The positions of the matched scans that count.
    pub(crate) fn members(self, collection: &Collection) -> Result<Vec<usize>> {
        let scans = collection.scans();
        let counts = |&at: &usize| !(self.skip_doubtful && scans[at].finding.is_doubtful());
        let members: Vec<usize> = (0..scans.len()).filter(counts).collect();
        match members.is_empty() {
            true => Err(ResultsError::NoModel("every scan is doubtful")),
            false => Ok(members),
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
    pub(crate) fn of(collection: &Collection, options: ModelOptions) -> Result<Self> {
        let scans = collection.scans();
        let members = options.members(collection)?;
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
            let weights = coverage::weights(&fit.present, &geodesics).filter(|_| fills);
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
