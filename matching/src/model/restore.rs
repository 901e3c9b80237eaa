//! The model of a run that has none, made from its results.
//!
//! This asks nothing of the method that made those results.

use std::borrow::Cow;

use isomush_algebra::nearest;
use isomush_geometry::Mesh;
use isomush_reduce::Extent;

use super::Model;
use super::build::Member;
use crate::fit::{COARSE_STEPS, Decimation, Oriented};
use crate::graph::Synchronised;
use crate::propose::Proposals;
use crate::{Known, LINK_ROUNDS, Links, Pyramid, Registration, Scan, Settings, link};

/// The scans that are linked to learn what kind of thing they are.
const LINKED: usize = 6;

impl Model {
    /// The root comes first among the `matched` scans, and each has its result.
    pub fn of_results<'a>(
        matched: &[Known<'a>],
        results: &[&Registration],
        settings: &Settings,
    ) -> Self {
        let core: Vec<&Scan> = matched.iter().take(LINKED).map(|it| it.scan).collect();
        let links = (0..LINK_ROUNDS).fold(Vec::new(), |links: Vec<Links>, round| {
            let before = Vec::from_iter(&links);
            (0..core.len())
                .map(|me| link(&core, &before, me, round, settings))
                .collect()
        });
        let traits = Synchronised::of(&Vec::from_iter(&links)).traits();
        let pyramid = Pyramid::of(core[0]);
        let template = pyramid.coarse.deformable(core[0], &COARSE_STEPS);
        let member = |(known, result): (&Known<'a>, &&Registration)| {
            let (map, size) = map_of(&pyramid.coarse, known.scan, result, settings.extent);
            Member {
                number: known.number,
                scan: Cow::Borrowed(known.scan),
                placed: Proposals::of_map(
                    &template,
                    core[0],
                    known.scan,
                    (&map, size),
                    traits,
                    settings,
                ),
                is_trusted: true,
            }
        };
        let members = matched.iter().zip(results).map(member).collect();
        Self::of_members(pyramid, members, traits, settings)
    }
}

/// The scan's vertex under each of the `coarse` template's that it has, and its size if it is a part.
fn map_of(
    coarse: &Decimation,
    scan: &Scan,
    result: &Registration,
    extent: Extent,
) -> (Vec<Option<u32>>, Option<f32>) {
    let posed = Mesh {
        points: coarse
            .kept
            .iter()
            .map(|at| result.fitted[at.at()])
            .collect(),
        faces: coarse.mesh.faces.clone(),
    };
    let present: Vec<bool> = coarse
        .kept
        .iter()
        .map(|at| result.present[at.at()])
        .collect();
    let [ours, theirs] = [&posed, &scan.mesh].map(|it| Oriented::keys(&Oriented::vertices_of(it)));
    let map = nearest(&ours, &theirs)
        .into_iter()
        .zip(&present)
        .map(|(to, it)| it.then_some(to));
    // The fitted template is in the scan's frame, where a part has unit area.
    let area_present = |mesh: &Mesh| -> f32 {
        let areas = mesh.vertex_areas().into_iter().zip(&present);
        areas.filter(|(_, present)| **present).map(|it| it.0).sum()
    };
    let size = (area_present(&coarse.mesh) / area_present(&posed)).sqrt();
    let is_part = extent == Extent::Partial
        || result.present.contains(&false)
        || !result.unmatched.is_empty();
    (
        map.collect(),
        is_part.then_some(if size.is_normal() { size } else { 1.0 }),
    )
}
