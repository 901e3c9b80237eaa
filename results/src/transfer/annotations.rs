//! One scan's landmarks and labels on the template, to be drawn on every scan.

use std::collections::BTreeSet;
use std::path::PathBuf;

use isomush_formats::PointList;
use isomush_matching::SurfacePoint;

use super::Place;
use super::gather::at_vertices;
use super::pins::Pins;
use super::values::Values;
use crate::Collection;
use crate::error::{Result, ResultsError};
use crate::walker::heaviest;

/// The user's own data on one scan.
#[derive(Clone, Debug)]
pub struct AnnotationFiles {
    /// The scan's name.
    pub from: String,
    /// Named points, in any format of landmarks.
    pub landmarks: Option<PathBuf>,
    /// A table with a row for each vertex.
    pub labels: Option<PathBuf>,
}

#[derive(Default)]
pub(crate) struct Annotations {
    pub(crate) landmarks: Vec<(String, SurfacePoint)>,
    /// For each vertex of the template, its label's number. Empty if there are no labels.
    pub(crate) labels: Vec<Option<usize>>,
}

impl Annotations {
    pub(crate) fn read(collection: &Collection, files: &AnnotationFiles) -> Result<Self> {
        let (source, mut found) = (
            Place::of(collection, collection.run.find(&files.from)?)?,
            Self::default(),
        );
        if let Some(file) = &files.landmarks {
            let pins = Pins::read(&source, file)?;
            let placed = pins
                .lists
                .iter()
                .flat_map(PointList::landmarks)
                .zip(pins.on_template);
            found.landmarks = placed
                .filter_map(|(it, place)| Some((it.label, place?)))
                .collect();
        }
        if let Some(file) = &files.labels {
            let bytes = std::fs::read(file).map_err(|cause| ResultsError::bad_file(file, cause))?;
            let rows = Values::read(&source, &file.to_string_lossy(), &bytes, false)?
                .table
                .rows;
            // Columns of coordinates come before the label.
            let known = Vec::from_iter(BTreeSet::from_iter(rows.iter().map(|row| row.last())));
            let label = |vertex: Option<SurfacePoint>| {
                let on_skin = source.on_skin(&source.skin, vertex?)?;
                let row = &rows[heaviest(source.skin.corners(on_skin), on_skin) as usize];
                known.binary_search(&row.last()).ok()
            };
            found.labels = at_vertices(&collection.template)
                .into_iter()
                .map(label)
                .collect();
        }
        Ok(found)
    }
}
