//! The same landmarks from several scans, and where they agree on another.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use isomush_formats::{ListedPoint, PointList, composed, landmarks_name};
use isomush_matching::SurfacePoint;
use isomush_store::ScanRecord;
use nalgebra::Vector3;

use super::Place;
use super::pins::Pins;
use crate::error::{Result, ResultsError};
use crate::{Collection, some_of};

/// Weiszfeld's iteration has settled far within an edge by then.
const ROUNDS: usize = 30;
/// At unit area. It keeps the iteration from stopping at one of the points.
const NEAREST: f32 = 1e-4;

/// The landmarks of all sources, in the lists of the first.
pub(super) struct Sources {
    /// The first source's file.
    pub(super) file: PathBuf,
    pub(super) names_its_axes: bool,
    lists: Vec<PointList>,
    /// For each of their points, what each source that has placed it says.
    opinions: Vec<Vec<Opinion>>,
    pub(super) count: usize,
}

#[derive(Clone, Copy)]
struct Opinion {
    scan: u32,
    position: [f64; 3],
    on_template: Option<SurfacePoint>,
}

/// The landmarks on one scan.
pub(super) struct Carried {
    /// With a gap wherever the scan lacks a point's region.
    pub(super) lists: Vec<PointList>,
    /// For each placed point, the root-mean-square distance of the sources' from it, in the scan's units.
    pub(super) spreads: Vec<f64>,
    pub(super) is_complete: bool,
}

impl Sources {
    /// `path` is a folder with a file for each source, or one file for all.
    pub(super) fn read(collection: &Collection, from: &[String], path: &Path) -> Result<Self> {
        let mut all: Vec<(&ScanRecord, PathBuf, Pins)> = Vec::new();
        for name in from {
            let scan = collection.run.find(name)?;
            if all.iter().all(|it| it.0.number != scan.number) {
                let file = file_of(scan.name(), path)?;
                let pins = Pins::read(&Place::of(collection, scan)?, &file)?;
                all.push((scan, file, pins));
            }
        }
        if all.len() > 1 && !path.is_dir() && all.iter().any(|it| !it.2.names_its_scan) {
            let cause = "it does not say which scan its points lie on; give it a `scan` column, or \
                         give a folder with a file for each source";
            return Err(ResultsError::bad_file(path, cause));
        }
        let (_, file, first) = all
            .first()
            .ok_or_else(|| ResultsError::bad_file(path, "it has no source"))?;
        let mut sources = Self {
            file: file.clone(),
            names_its_axes: first.names_its_axes,
            lists: first.lists.clone(),
            opinions: Vec::new(),
            count: all.len(),
        };
        let mut places = HashMap::new();
        for (scan, file, pins) in &all {
            sources
                .add(scan, pins, &mut places)
                .map_err(|cause| ResultsError::bad_file(file, cause))?;
        }
        let points = sources.lists.iter().flat_map(|it| &it.points);
        let lone = points.zip(&sources.opinions).filter(|it| it.1.len() == 1);
        let lone: Vec<&str> = lone.map(|it| &*it.0.label).collect();
        if all.len() > 1 && !lone.is_empty() {
            tracing::warn!(
                "only one source has {}, so there is no consensus on those",
                some_of(&lone)
            );
        }
        Ok(sources)
    }

    /// `places` has the number of each label's point. A curve's points may share a label, and are counted.
    fn add(
        &mut self,
        scan: &ScanRecord,
        pins: &Pins,
        places: &mut HashMap<(String, usize), usize>,
    ) -> std::result::Result<(), &'static str> {
        let (is_first, mut seen) = (self.opinions.is_empty(), HashMap::<&str, usize>::new());
        let points: Vec<&ListedPoint> = pins.lists.iter().flat_map(|it| &it.points).collect();
        // 3D Slicer labels points after their list, which is often named after its specimen.
        let is_by_order = !is_first
            && points
                .iter()
                .all(|it| !places.contains_key(&(it.label.clone(), 0)));
        if is_by_order && points.len() != self.opinions.len() {
            return Err("it has none of the first source's labels, and another number of points");
        } else if is_by_order {
            tracing::warn!(
                "{} has other labels than the first source, so its points are taken in order",
                scan.name()
            );
        }
        let mut on_template = pins.on_template.iter().copied();
        for (order, point) in points.into_iter().enumerate() {
            let repeats = seen
                .entry(&point.label)
                .and_modify(|it| *it += 1)
                .or_default();
            let place = match is_by_order {
                true => order,
                false => *places
                    .entry((point.label.clone(), *repeats))
                    .or_insert(self.opinions.len()),
            };
            if place == self.opinions.len() {
                self.opinions.push(Vec::new());
                let last = self.lists.last_mut().filter(|_| !is_first);
                last.into_iter()
                    .for_each(|list| list.points.push(point.clone()));
            }
            self.opinions[place].extend(point.position.map(|position| Opinion {
                scan: scan.number,
                position,
                on_template: on_template.next().flatten(),
            }));
        }
        Ok(())
    }

    /// A source keeps its own points. Any other is the surface's nearest to the sources' geometric median.
    pub(super) fn on(&self, to: &Place<'_>) -> Carried {
        let (mut lists, mut spreads) = (self.lists.clone(), Vec::new());
        let (skin, frame, mut is_complete) = (&to.skin.walker, to.scan.surface.frame, true);
        lists
            .iter_mut()
            .for_each(|list| list.space = Some(to.file.space));
        for (point, opinions) in lists
            .iter_mut()
            .flat_map(|it| &mut it.points)
            .zip(&self.opinions)
        {
            let own = opinions.iter().find(|it| it.scan == to.record.number);
            let found = opinions
                .iter()
                .filter_map(|it| to.on_skin(&to.skin, it.on_template?));
            let found: Vec<(u32, Vector3<f32>)> =
                found.map(|it| (it.face, skin.position(it))).collect();
            let agreed = || match found[..] {
                [] => None,
                [(_, only)] => Some(only),
                _ => {
                    let median = geometric_median(&Vec::from_iter(found.iter().map(|it| it.1)));
                    let gap = |it: &&(u32, Vector3<f32>)| it.1.metric_distance(&median);
                    let start = found.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))?.0;
                    Some(skin.position(skin.walk(start, median)))
                }
            };
            point.position = own
                .map(|it| it.position)
                .or_else(|| Some(frame.to_file(agreed()?)));
            is_complete &= point.position.is_some() || opinions.is_empty();
            spreads.extend(point.position.map(|position| {
                let squares = found
                    .iter()
                    .map(|it| (it.1 - frame.from_file(position)).norm_squared());
                f64::from(squares.sum::<f32>() / found.len().max(1) as f32).sqrt() * frame.scale
            }));
        }
        Carried {
            lists,
            spreads,
            is_complete,
        }
    }
}

fn geometric_median(points: &[Vector3<f32>]) -> Vector3<f32> {
    let mean = points.iter().sum::<Vector3<f32>>() / points.len() as f32;
    (0..ROUNDS).fold(mean, |median, _| {
        let weight = |it: &Vector3<f32>| it.metric_distance(&median).max(NEAREST).recip();
        points
            .iter()
            .map(|it| it * weight(it))
            .sum::<Vector3<f32>>()
            / points.iter().map(weight).sum::<f32>()
    })
}

/// In a folder, the surest kind of file that is named after the scan.
fn file_of(name: &str, path: &Path) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.to_owned());
    }
    let entries = std::fs::read_dir(path).map_err(|cause| ResultsError::bad_file(path, cause))?;
    let named = entries.flatten().filter_map(|entry| {
        let (stem, kind) = landmarks_name(entry.file_name().to_str()?)?;
        (composed(&stem) == composed(name)).then(|| (kind, entry.path()))
    });
    let cause = format!("it has no landmarks for {name:?}, such as {name}.csv or {name}.mrk.json");
    named
        .min()
        .map(|it| it.1)
        .ok_or_else(|| ResultsError::bad_file(path, cause))
}
