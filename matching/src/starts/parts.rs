//! Starts for a part of the reference.
//!
//! A part's extremities may be missing or made by the cut, so a few key points well inside it are
//! looked up among all the reference's samples: by SHOT, HKS and WKS, and by their distances from
//! each other.

use isomush_algebra::{Matrix, nearest_both_ways};
use isomush_geometry::Geodesics;
use serde::{Deserialize, Serialize};

use super::descriptors::{self, unlikeness};
use super::extremities::WORST_STRETCH;
use super::side::{Side, Sides};
use super::tournament::{self, FIRST_SIZE, LAST_SIZE};
use crate::fit::{Oriented, ScanSurface};
use crate::scan::SEED_SAMPLES;
use crate::{Scan, WorkingVertex, shot};

/// The key points of a part.
const KEYS: usize = 11;
/// Keys stay this far from the rim, at the reference's unit area, where they can.
const RIM_MARGIN: f32 = 0.06;
/// The reference's first samples divide it into this many regions. The beam keeps one lookup for
/// each choice of regions, or near copies of one would fill it.
const REGIONS: usize = 48;
/// The samples of the part that turn a lookup into a functional map.
const SAMPLES: usize = 128;

/// The lookups that the beam keeps, and the distinct starts that enter the tournament. With a
/// third as many, parts that hang together by a narrow bridge went wrong.
const BEAM: usize = 1000;
const STARTS: usize = 200;
/// The descriptors' weights against distances. Heat is the steadiest across poses and meshings.
const HEAT_WEIGHT: f32 = 0.5;
const WAVE_WEIGHT: f32 = 0.1;
const SHOT_WEIGHT: f32 = 0.2;

/// The reference's seed samples, described once for all parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ReferenceDescriptors {
    /// Between all pairs.
    distances: Matrix,
    shot: Matrix,
    wave: Matrix,
}

impl ReferenceDescriptors {
    pub(crate) fn of(reference: &Scan) -> Self {
        let (mesh, samples) = (&reference.mesh, reference.first_samples(SEED_SAMPLES));
        Self {
            distances: distances(&Geodesics::of(mesh), samples, samples, 1.0),
            shot: shot::signatures(&Oriented::vertices_of(mesh), &mesh.vertex_areas(), samples),
            wave: descriptors::wave(reference, 1.0, samples),
        }
    }
}

/// Distinct small slanted maps from the reference to the part, the most plausible first.
pub(super) fn starts(
    described: &ReferenceDescriptors,
    reference: &Scan,
    surface: &ScanSurface<'_>,
) -> (Sides, Vec<Matrix>) {
    let (part, size) = (surface.scan, surface.size());
    let geodesics = Geodesics::of(&part.mesh);
    let rim: Vec<u32> = (0..)
        .zip(&surface.rim)
        .filter(|(_, rim)| **rim)
        .map(|(at, _)| at)
        .collect();
    let from_rim: Vec<f32> = geodesics
        .distances(&rim)
        .iter()
        .map(|far| far * size)
        .collect();
    let no_rim = vec![f32::INFINITY; reference.mesh.points.len()];
    let (ours, theirs): (Vec<_>, Vec<_>) = reference.shared_landmarks(part).unzip();
    let slant = size.powi(-2).max(1.0);
    let functions = ((LAST_SIZE as f32 * slant) as usize + 2).min(reference.basis.cols());
    let sides = Sides {
        guide: Side::new(
            reference,
            functions,
            Some(1.0),
            descriptors::of_part(reference, 1.0, &no_rim, &ours),
        ),
        scan: Side::new(
            part,
            LAST_SIZE,
            Some(size),
            descriptors::of_part(part, size, &from_rim, &theirs),
        ),
        slant: Some(slant),
    };

    let samples = part.first_samples(SAMPLES);
    let mut keys: Vec<usize> = (0..samples.len()).collect();
    keys.sort_by_key(|&at| from_rim[samples[at].at()] < RIM_MARGIN);
    keys.truncate(KEYS);
    let vertices: Vec<_> = keys.iter().map(|&at| samples[at]).collect();
    let from_keys = distances(&geodesics, &vertices, samples, size);
    let shot = shot::signatures(&surface.vertices, &part.mesh.vertex_areas(), &vertices);
    let wave = descriptors::wave(part, size, &vertices);
    let unlike = Matrix::from_fn(keys.len(), described.shot.rows(), |key, place| {
        HEAT_WEIGHT
            * unlikeness(
                sides.scan.descriptors.row(keys[key]),
                sides.guide.descriptors.row(place),
            )
            + WAVE_WEIGHT * unlikeness(wave.row(key), described.wave.row(place))
            + SHOT_WEIGHT * shot::distance(shot.row(key), described.shot.row(place))
    });
    let apart = Matrix::from_fn(keys.len(), keys.len(), |key, other| {
        from_keys.row(key)[keys[other]]
    });

    let there = from_keys.t().to_matrix();
    let count = ((SAMPLES as f32 * slant * 2.0) as usize).min(described.distances.rows());
    let nothing = vec![false; count];
    let maps = lookups(described, &unlike, &apart, BEAM)
        .into_iter()
        .map(|places| {
            let here = Matrix::from_fn(count, places.len(), |row, key| {
                described.distances.row(places[key])[row]
            });
            sides.fitted_map(&nearest_both_ways(&here, &there), &nothing, FIRST_SIZE)
        });
    let starts = tournament::distinct(maps, 0.5, STARTS);
    (sides, starts)
}

/// A beam search for a place on the reference for each key.
fn lookups(
    described: &ReferenceDescriptors,
    unlike: &Matrix,
    apart: &Matrix,
    width: usize,
) -> Vec<Vec<usize>> {
    let region_of = |place: usize| {
        let centres = described
            .distances
            .row(place)
            .iter()
            .take(REGIONS)
            .enumerate();
        centres
            .min_by(|a, b| a.1.total_cmp(b.1))
            .map_or(0, |(region, _)| region)
    };
    let regions: Vec<usize> = (0..unlike.cols()).map(region_of).collect();
    let mut beam = vec![(0.0, Vec::new())];
    for key in 0..unlike.rows() {
        let mut grown = Vec::new();
        for (cost, places) in &beam {
            let mut costs = unlike.row(key).to_vec();
            for (&place, &on_part) in places.iter().zip(apart.row(key)) {
                for (cost, on_whole) in costs.iter_mut().zip(described.distances.row(place)) {
                    // A cut can lengthen a path, but never shorten it.
                    let stretch = (on_whole - on_part).max(0.5 * (on_part - on_whole));
                    *cost += stretch.min(WORST_STRETCH) * 2.0 / key as f32;
                }
            }
            let mut best = [(f32::INFINITY, 0); REGIONS];
            for (place, (&cost, &region)) in costs.iter().zip(&regions).enumerate() {
                if cost < best[region].0 {
                    best[region] = (cost, place);
                }
            }
            grown.extend(
                best.iter()
                    .filter(|b| b.0.is_finite())
                    .map(|&(more, next)| (cost + more, places, next)),
            );
        }
        grown.sort_by(|a, b| a.0.total_cmp(&b.0));
        let extend = |&(cost, places, next): &(f32, &Vec<usize>, usize)| {
            (cost, [places, &[next][..]].concat())
        };
        beam = grown.iter().take(width).map(extend).collect();
    }
    beam.into_iter().map(|(_, places)| places).collect()
}

/// A row for each source: its distance from each target, times `size`.
fn distances(
    geodesics: &Geodesics,
    sources: &[WorkingVertex],
    targets: &[WorkingVertex],
    size: f32,
) -> Matrix {
    let row = |source: &WorkingVertex| {
        let all = geodesics.distances(&[source.0]);
        targets.iter().map(move |&target| all[target.at()] * size)
    };
    Matrix::from_entries(
        sources.len(),
        targets.len(),
        sources.iter().flat_map(row).collect(),
    )
}
