//! Reads the source's landmarks, and finds their places on the template.

use std::path::Path;

use isomush_formats::{Landmark, Owner, PointList, composed, read_point_lists};
use isomush_matching::SurfacePoint;
use isomush_reduce::quantile;
use nalgebra::Vector3;

use super::Place;
use crate::error::{Result, ResultsError, read_with};

/// A point further than this from the surface, at unit area, was not placed on it: 4 cm on a person.
const OFF_SURFACE: f32 = 0.03;
/// Points that would be this many times nearer in the other axes were surely given in those.
const FAR_NEARER: f32 = 10.0;
/// Points this near are on the surface, however well the other axes fit.
const ON_SURFACE: f32 = 0.002;

/// The landmarks of the source.
pub(super) struct Pins {
    /// In the axes of the source's file.
    pub(super) lists: Vec<PointList>,
    /// For each of their placed points, if the template has anything for it.
    pub(super) on_template: Vec<Option<SurfacePoint>>,
    /// Whether the landmarks' file said if it is LPS or RAS.
    pub(super) names_its_axes: bool,
    /// Whether it said that they are this scan's.
    pub(super) names_its_scan: bool,
}

impl Pins {
    pub(super) fn read(source: &Place<'_>, file: &Path) -> Result<Self> {
        let name = &*composed(source.record.name());
        let is_scan = |other: &str| source.collection.run.named(other).is_some();
        let mut given = read_with(file, |bytes| {
            read_point_lists(&file.to_string_lossy(), bytes)
        })?;
        // Only a list that may be the source's is looked for among thousands of scans.
        given.retain(|list| {
            let owner = &list.owner;
            owner.among(|it| it == name).is_none_or(|it| it == name)
                && owner.among(is_scan).is_none_or(|it| it == name)
        });
        for list in &mut given {
            (list.place_vertices(&source.file))
                .map_err(|cause| ResultsError::bad_file(file, cause))?;
        }
        let on_source = |list: &PointList| PointList {
            owner: Owner::default(),
            ..list.in_space(source.file.space)
        };
        let lists: Vec<PointList> = given.iter().map(on_source).collect();
        let landmarks: Vec<Landmark> = lists.iter().flat_map(PointList::landmarks).collect();
        Ok(Self {
            on_template: pin(source, file, &landmarks)?,
            names_its_axes: given.iter().any(|list| list.space.is_some()),
            names_its_scan: given.iter().all(|list| list.owner.among(is_scan).is_some()),
            lists,
        })
    }
}

/// Refuses the landmarks if they were made for some other mesh.
fn pin(
    source: &Place<'_>,
    file: &Path,
    landmarks: &[Landmark],
) -> Result<Vec<Option<SurfacePoint>>> {
    let (name, frame) = (source.record.name(), source.scan.surface.frame);
    let refused = |cause: String| Err(ResultsError::bad_file(file, cause));
    if landmarks.is_empty() {
        return refused(format!("none of its rows is for {name:?}"));
    }
    let skin = &source.skin.walker;
    let nearest = |position: [f64; 3]| {
        let point: Vector3<f32> = frame.from_file(position);
        let surface_point = SurfacePoint::nearest_of_all(point, &skin.mesh);
        (
            surface_point,
            skin.position(surface_point).metric_distance(&point),
        )
    };
    let positions: Vec<[f64; 3]> = landmarks.iter().map(|it| it.position).collect();
    let found: Vec<(SurfacePoint, f32)> = positions.iter().map(|&at| nearest(at)).collect();
    let gap = quantile(found.iter().map(|(_, gap)| *gap), 0.5).unwrap_or(f32::INFINITY);
    let gap_if_turned = || {
        quantile(
            positions.iter().map(|&[x, y, z]| nearest([-x, -y, z]).1),
            0.5,
        )
        .unwrap_or(f32::INFINITY)
    };
    if gap > ON_SURFACE && gap_if_turned() < (gap / FAR_NEARER).min(OFF_SURFACE) {
        return refused(format!(
            "the points lie on {name:?} only with x and y negated: one of the two files is in LPS \
             and the other in RAS, and does not say so"
        ));
    } else if gap > OFF_SURFACE {
        return refused(format!(
            "the points lie about {:.3} units off {name:?}; check that they were placed on this \
             scan, and in its units",
            f64::from(gap) * frame.scale
        ));
    }
    let pin = |(landmark, (surface_point, gap)): (&Landmark, (SurfacePoint, f32))| {
        if gap > OFF_SURFACE {
            let (label, gap) = (&landmark.label, f64::from(gap) * frame.scale);
            tracing::warn!(
                "{label:?} lies {gap:.3} units off {name:?}; the nearest point on it is carried"
            );
        }
        let found = source.to_template(surface_point);
        if found.is_none() {
            let label = &landmark.label;
            tracing::warn!("{label:?} lies where {name:?} matches nothing, and is not carried");
        }
        found
    };
    Ok(landmarks.iter().zip(found).map(pin).collect())
}
