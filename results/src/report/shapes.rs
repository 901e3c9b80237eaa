//! The report's 3D shapes, all standing the same way.
//!
//! Each vertex carries its home: the point of the template that it matches. The page finds
//! matching points, and draws the checker pattern, from homes alone.

use isomush_geometry::{Mesh, decimate};
use isomush_matching::{SurfacePoint, local_stretches};
use isomush_store::ScanRecord;
use nalgebra::{Matrix3, Vector3};
use serde_json::{Value, json};

use super::packing;
use crate::Collection;
use crate::axes::Axes;
use crate::error::Result;
use crate::model::{Model, best_rotation, points};
use crate::palette::{DISTINCT, UNMATCHED, blend_colours, colours_with_tips};
use crate::walker::heaviest;

/// Keeps indices to 16 bits, and is finer than a view's pixels.
const MOST_VERTICES: usize = 50_000;
/// The gap between a scan and the fitted template that gets the strongest colour, at unit area.
const LARGEST_GAP: f32 = 0.02;
/// And the factor by which a region's area has changed.
const LARGEST_STRETCH: f32 = 4.0;

/// Every scan is shown at this area, which no pose changes. A person's mean radius is then about 1.
const AREA: f64 = 7.0;
/// The part of a body that decides which way it faces, against its mean radius.
const TRUNK_RADIUS: f32 = 0.6;

/// What all shapes share.
pub(crate) struct Stage {
    faces: Vec<[u32; 3]>,
    axes: Axes,
    /// Upright, centred and of size 1.
    mean: Vec<Vector3<f32>>,
    homes: Vec<Vector3<f32>>,
    colours: Vec<[u8; 3]>,
    /// The number of the user's label at each vertex of the template, if there are any.
    pub(crate) labels: Vec<Option<usize>>,
}

impl Stage {
    /// Scans stand as the `mean` does, which is centred and of size 1.
    pub(crate) fn new(template: &Mesh, mean: &[f32]) -> Self {
        let mean = Mesh {
            points: points(mean).collect(),
            faces: template.faces.clone(),
        };
        let (axes, own) = (Axes::upright(&mean), Axes::upright(template));
        Self {
            mean: mean.points.iter().map(|&at| axes.rotation * at).collect(),
            homes: template.points.iter().map(|&at| own.apply(at)).collect(),
            colours: colours_with_tips(template),
            labels: Vec::new(),
            faces: mean.faces,
            axes,
        }
    }

    pub(crate) fn home(&self, place: SurfacePoint) -> Vector3<f32> {
        place.of(&self.faces, |at| self.homes[at])
    }

    /// The scan's own surface, not the template that was fitted to it: a bad fit must show.
    pub(crate) fn scan(
        &self,
        collection: &Collection,
        record: &ScanRecord,
        vertices: usize,
    ) -> Result<Value> {
        let scan = collection.load(record)?;
        let (fitted, faces) = (&scan.registration.fitted, &self.faces);
        let centre = fitted.iter().sum::<Vector3<f32>>() / fitted.len() as f32;
        let (facing, growth) = (
            self.facing(fitted),
            (AREA / collection.fitted(&scan).area()).sqrt() as f32,
        );
        let turn = facing * growth;
        let in_file = |shown: Vector3<f32>| {
            scan.surface
                .frame
                .to_file(facing.transpose() * shown / growth + centre)
        };

        let coarse = decimate(&scan.surface.mesh, vertices.min(MOST_VERTICES));
        let (mut points, mut homes, mut paint) = (Vec::new(), Vec::new(), Vec::new());
        let (mut doubt, mut labels, mut stretch) = (Vec::new(), Vec::new(), Vec::new());
        let stretches = local_stretches(&collection.template, &collection.fitted(&scan));
        for (&point, &vertex) in coarse.mesh.points.iter().zip(&coarse.kept) {
            let surface_point = scan.registration.on_template[vertex as usize];
            let corners = faces[surface_point.face as usize].map(|at| self.colours[at as usize]);
            let gap = surface_point
                .of(faces, |at| fitted[at])
                .metric_distance(&point);
            points.push(turn * (point - centre));
            homes.push(self.home(surface_point));
            let is_matched = scan.registration.place_of(vertex).is_some();
            let nearest = heaviest(faces[surface_point.face as usize], surface_point);
            stretch.push((255.0 * stretches[nearest as usize] / LARGEST_STRETCH.ln()) as u8);
            if let Some(label) = self.labels.get(nearest as usize) {
                let colour = label
                    .filter(|_| is_matched)
                    .map(|it| DISTINCT[it % DISTINCT.len()]);
                labels.extend(colour.unwrap_or(UNMATCHED).into_iter().chain([0]));
            }
            if !is_matched {
                paint.extend(UNMATCHED.into_iter().chain([0]));
                doubt.push(u8::MAX);
                continue;
            }
            paint.extend(blend_colours(corners, surface_point.weights));
            paint.push((255.0 * gap / LARGEST_GAP) as u8);
            let confidence = collection.confidence(record, &scan, surface_point);
            doubt.push((255.0 * (1.0 - confidence)) as u8);
        }
        Ok(json!({
            "name": record.name(),
            "points": packing::vectors(&points),
            "homes": packing::vectors(&homes),
            "paint": packing::bytes(&paint),
            "doubt": packing::bytes(&doubt),
            "faces": packing::faces(&coarse.mesh.faces),
            "stretch": packing::bytes(&stretch),
            "labels": (!labels.is_empty()).then(|| packing::bytes(&labels)),
            // Where the origin and the three unit points of the picture are in the scan's file.
            "inFile": ([Vector3::zeros(), Vector3::x(), Vector3::y(), Vector3::z()].map(in_file)),
        }))
    }

    /// Turns a scan as the mean is turned, by its trunk: the limbs may be anywhere.
    fn facing(&self, fitted: &[Vector3<f32>]) -> Matrix3<f32> {
        let weights = || {
            self.mean
                .iter()
                .map(|at| (-at.norm_squared() / TRUNK_RADIUS.powi(2)).exp())
        };
        let centre = |points: &[Vector3<f32>]| {
            points
                .iter()
                .zip(weights())
                .map(|(at, weight)| at * weight)
                .sum::<Vector3<f32>>()
                / weights().sum::<f32>()
        };
        let (own, of_mean) = (centre(fitted), centre(&self.mean));
        let pairs = fitted.iter().zip(&self.mean).zip(weights());
        best_rotation(pairs.map(|((from, to), weight)| ((from - own) * weight, to - of_mean)))
    }

    /// A multiple of a change to the model's mean, turned as the mean is shown.
    pub(super) fn steps(&self, change: &[f32], factor: f32) -> Value {
        let steps = points(change).map(|at| self.axes.rotation * at * factor);
        packing::vectors(&steps.collect::<Vec<_>>())
    }

    /// The mean, and how one standard deviation of each of the first `modes` moves it.
    pub(super) fn model(&self, model: &Model, modes: usize) -> Value {
        let mode = |(number, variance): (usize, &f32)| {
            let steps = self.steps(model.modes.row(number), variance.sqrt());
            json!({ "share": variance / model.total_variance, "steps": steps })
        };
        let paint = self
            .colours
            .iter()
            .flat_map(|&[red, green, blue]| [red, green, blue, 0]);
        json!({
            "scans": model.members.len(),
            "incomplete": model.incomplete(),
            "points": packing::vectors(&self.mean),
            "homes": packing::vectors(&self.homes),
            "paint": packing::bytes(&paint.collect::<Vec<u8>>()),
            "doubt": packing::bytes(&vec![0; self.mean.len()]),
            "faces": packing::faces(&self.faces),
            "modes": model.variances.iter().enumerate().take(modes).map(mode).collect::<Vec<_>>(),
        })
    }
}
