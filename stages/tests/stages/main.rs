//! The stages of a run, in memory, on generated meshes.

mod algorithm;
mod cohorts;
mod doubts;
mod hard_scans;
mod sweep;
mod whole_scans;

use isomush_geometry::synthetic::{Creature, Species, Specimen};
use isomush_matching::{Hints, Model, Prepared, Samples, Settings, prepare};
use isomush_stages::{InMemory, Stopping};

fn fox(seed: u64, vertices: usize) -> Specimen {
    Creature::new(Species::Fox, 0).scan(seed, vertices)
}

fn quick() -> Settings {
    Settings {
        basis: 50,
        samples: Samples::Count(400),
        ..Settings::default()
    }
}

fn prepared(scans: &[Specimen], settings: &Settings) -> Vec<Prepared> {
    let one = |scan: &Specimen| {
        prepare(
            &scan.positions,
            &scan.triangles,
            &Hints::default(),
            settings,
        )
        .unwrap()
    };
    scans.iter().map(one).collect()
}

fn started(shapes: &[Prepared], settings: Settings) -> InMemory {
    InMemory::new(shapes, settings, Stopping::DEFAULT)
}

fn with_reference() -> Settings {
    Settings {
        has_reference: true,
        ..quick()
    }
}

/// The position of the scan whose mesh is the template.
fn root(run: &InMemory) -> usize {
    run.shared::<Model>().data().guides[0].scan as usize
}

fn doubtful(run: &InMemory) -> Vec<bool> {
    run.findings().iter().map(|it| it.is_doubtful()).collect()
}

/// The mean distance between matched vertices on the unposed body, in hundredths of √area.
fn error(matched: &InMemory, scans: &[Specimen], from: usize, to: usize) -> f32 {
    let map = matched.dense_map(from, to);
    let pairs = map
        .iter()
        .zip(&scans[from].at_ease)
        .filter_map(|(to, here)| Some(((*to)?, here)));
    let distances: Vec<f32> = pairs
        .map(|(there, here)| here.metric_distance(&scans[to].at_ease[there.0 as usize]))
        .collect();
    100.0 * distances.iter().sum::<f32>() / distances.len() as f32 / root_area(&scans[0])
}

/// Of the unposed body.
fn root_area(scan: &Specimen) -> f32 {
    let body = isomush_geometry::Mesh {
        points: scan.at_ease.clone(),
        faces: scan.triangles.clone(),
    };
    body.area().sqrt() as f32
}
