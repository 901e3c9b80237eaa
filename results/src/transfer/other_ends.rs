//! The places on the template of a matched scan's landmarks, for the scans that are added.

use isomush_matching::SurfacePoint;
use isomush_stages::{position_on, stored_point};
use isomush_store::schema::TemplatePoint;
use isomush_store::{Landmark, ScanRecord};

use super::Place;
use crate::Collection;
use crate::error::{Result, ResultsError};

/// A landmark may lie this far from the surface, at unit area, as when its own scan is matched.
const REACH: f32 = 0.1;

/// Where each landmark lies on the template, if that has anything for it.
pub fn on_template(
    collection: &Collection,
    scan: &ScanRecord,
    landmarks: &[&Landmark],
) -> Result<Vec<Option<TemplatePoint>>> {
    let source = Place::of(collection, scan)?;
    let refused = |cause: String| ResultsError::BadInput {
        file: scan.input.location.to_string(),
        cause,
    };
    let skin = &source.skin.walker.mesh;
    let place = |landmark: &&Landmark| {
        let position = position_on(&source.file, landmark).map_err(|it| refused(it.to_string()))?;
        let point = source.scan.surface.frame.from_file(position);
        let nearest = SurfacePoint::nearest_of_all(point, skin);
        match nearest.on(skin).metric_distance(&point) < REACH {
            true => Ok(source.to_template(nearest).map(stored_point)),
            false => Err(refused(format!(
                "landmark {:?} is far from the surface; check its units, and LPS against RAS",
                landmark.label
            ))),
        }
    };
    landmarks.iter().map(place).collect()
}
