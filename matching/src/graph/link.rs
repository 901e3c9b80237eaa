//! The edges of one scan of the core, from those before it.

use isomush_reduce::{Extent, ShapeSummary, quantile};

use super::core::completeness;
use super::{CoarseMap, Edge, Graph, Links, Traits, sides};
use crate::fit::{COARSE_STEPS, Decimation, ScanSurface};
use crate::propose::{GOOD, Hypothesis, Proposals, Start, Via};
use crate::scan::{MOST_HANDLES, unlikeness};
use crate::{Scan, Settings};

/// The passes of [`link`] over the core.
pub const LINK_ROUNDS: u32 = 4;
/// So many scans are compared with their own mirror images, and so many edges try every quick start.
const PILOTS: usize = 6;
/// Every scan gets so many edges, which close a triangle; and so many if that does not close.
const EDGES: (usize, usize) = (2, 4);
/// A weak link costs this many times the usual edge, and there are at most so many.
const WEAK: (f32, usize) = (1.25, 3);
/// The hypotheses that an edge keeps.
const HYPOTHESES: usize = 6;
/// A start has found a hypothesis if it comes within this factor of its cost.
const AS_GOOD: f32 = 1.2;

/// One round for the scan at position `me` of the `core`, given all `links` of the round before.
///
/// 0. It may be compared with its own mirror image.
/// 1. It may get a pilot edge. These show which starts suit the collection.
/// 2. It gets its first edges.
/// 3. Unless it is in a triangle that closes and is no weak link, it gets more edges, and then costlier starts.
pub fn link(core: &[&Scan], links: &[&Links], me: usize, round: u32, settings: &Settings) -> Links {
    core[me].keep_geometry();
    let summaries: Vec<ShapeSummary> = core.iter().map(|scan| scan.summary()).collect();
    let is_complete = completeness(&Vec::from_iter(&summaries), settings.extent);
    let is_complete: Vec<bool> = summaries.iter().map(is_complete).collect();
    if round == 0 {
        let coarse = Decimation::coarse(core[me]);
        // Where all are cut, the largest must do.
        let is_sound = is_complete[me]
            && me < PILOTS
            && (core[me].handles <= core[0].handles || core[0].is_raw());
        let can_tell = is_sound || (me == 0 && !is_complete.contains(&true));
        return Links {
            is_symmetric: can_tell.then(|| sides::is_symmetric(core[me], &coarse, settings)),
            is_fused: false,
            edges: Vec::new(),
            coarse,
        };
    }
    let sources = &sources(&summaries, &is_complete, settings.extent)[me];
    let is_closed = |own: &Links| {
        let mut all = links.to_vec();
        all[me] = own;
        let graph = Graph::of(&all);
        let is_mine =
            |triangle: &[usize; 3]| triangle.iter().any(|&at| graph.edges[at].ends[1] == me);
        graph
            .triangles
            .iter()
            .any(|it| is_mine(it) && graph.closes(*it, [0; 3]))
    };
    let mut own = links[me].clone();
    let traits = (round > 1).then(|| Traits::of_pilot_edges(links));
    own.is_fused = traits.is_some_and(|it| it.is_fused(core[me], core[0]));
    let wanted = match round {
        1 => usize::from(is_pilot(me, core.len())),
        2 => EDGES.0,
        _ if is_closed(&own) && !is_weak_link(links, me) => 0,
        _ => EDGES.1,
    };
    if wanted == 0 {
        return own;
    }
    let image = sides::may_have_sides(links).then(|| core[me].reflected());
    let sides = ScanSurface::sides(core[me], image.as_ref());
    // An `old` edge gets every start, however costly.
    let edge = |from: usize, old: Option<&Edge>| {
        let (source, coarse) = (core[from], &links[from].coarse);
        source.keep_geometry();
        let template = coarse.deformable(source, &COARSE_STEPS);
        let via = Via {
            scan: source,
            placement: &coarse.home(),
            as_target: &Default::default(),
        };
        let mut proposals = Proposals::new(&template, source, &sides, traits, settings);
        proposals.fits_runners_up = true;
        match old {
            Some(old) => {
                // Two parts fit each other in many ways, and the more of those an edge keeps, the
                // sooner a triangle closes by chance. So their edge starts afresh.
                if !(source.is_open() && core[me].is_open()) {
                    take_over(&mut proposals, old, &links[me].coarse);
                }
                proposals.try_all(&via, 1);
            }
            None => proposals.try_likely(&via, 1),
        }
        let maps = distinct(&proposals.found, core[me], &links[me].coarse);
        let least = |is_part: bool| {
            proposals
                .found
                .iter()
                .find(|it| it.placement.is_part() == is_part)
        };
        let gain = least(false)
            .zip(least(true))
            .filter(|_| !core[me].ends_unlike(source));
        let part_gain =
            (round == 1).then(|| gain.map_or(0.0, |(whole, part)| whole.cost / part.cost - 1.0));
        Edge {
            ends: [from, me],
            tried: proposals.tried.iter().map(|it| it.0).collect(),
            maps,
            part_gain,
        }
    };
    let new = sources.iter().take(wanted).skip(own.edges.len());
    own.edges.extend(new.map(|&from| edge(from, None)));
    if round > 2
        && settings.extent != Extent::Partial
        && (!is_closed(&own) || is_weak_link(links, me))
    {
        let count = if is_closed(&own) { 1 } else { EDGES.0 };
        let mut cheapest: Vec<&mut Edge> = own.edges.iter_mut().collect();
        cheapest.sort_by(|a, b| a.maps[0].cost.total_cmp(&b.maps[0].cost));
        for old in cheapest.into_iter().take(count) {
            old.maps = edge(old.ends[0], Some(old)).maps;
        }
    }
    own
}

/// Whether a scan is among the few whose best edge costs the most, and much. The first
/// of a group of like scans is. If that is turned, so is the group, and all its triangles close.
fn is_weak_link(links: &[&Links], me: usize) -> bool {
    let least = |it: &Links| {
        it.edges
            .iter()
            .map(|it| it.maps[0].cost)
            .fold(f32::NAN, f32::min)
    };
    let (own, all) = (least(links[me]), links.iter().map(|it| least(it)));
    let is_costly = quantile(all.clone(), 0.5).is_some_and(|usual| own > GOOD.max(WEAK.0 * usual));
    is_costly && all.filter(|&it| it > own).count() < WEAK.1
}

/// Whether the scan at this position of a core gets a pilot edge. They are spread over the core.
fn is_pilot(at: usize, count: usize) -> bool {
    (count - 1 - at).is_multiple_of((count - 1).div_ceil(PILOTS))
}

/// For each scan, the earlier ones to match it to, in the order of their use. Those like it come
/// first, and each further one closes a triangle. A pilot edge comes from the first scan, however unlike.
fn sources(summaries: &[ShapeSummary], is_complete: &[bool], extent: Extent) -> Vec<Vec<usize>> {
    let mut all: Vec<Vec<usize>> = Vec::new();
    // A part may have nothing in common with another.
    let needs_whole = extent == Extent::Partial || is_complete.contains(&true);
    for (me, summary) in summaries.iter().enumerate() {
        let mut left: Vec<usize> = (0..me)
            .filter(|&at| at == 0 || is_complete[at] || !needs_whole)
            .collect();
        // One whose limbs are fused is a poor source, however alike.
        let handles = |at: usize| {
            summaries[at]
                .handles
                .min(MOST_HANDLES + 1)
                .max(summaries[0].handles)
        };
        left.sort_by_key(|&at| (handles(at), unlikeness(summary, &summaries[at]).to_bits()));
        let has_edge = |from: usize, to: usize| all[to].iter().take(EDGES.0).any(|&it| it == from);
        let mut chosen: Vec<usize> = left
            .extract_if(.., |at| *at == 0 && is_pilot(me, summaries.len()))
            .collect();
        while let Some(next) = left.iter().position(|&at| {
            chosen.is_empty() || chosen.iter().any(|&it| has_edge(it.min(at), it.max(at)))
        }) {
            chosen.push(left.remove(next));
        }
        all.push(chosen);
    }
    all
}

/// The cheapest hypotheses that disagree with each other, as maps onto the scan's `coarse` mesh.
fn distinct(found: &[Hypothesis], scan: &Scan, coarse: &Decimation) -> Vec<CoarseMap> {
    let mut kept: Vec<(&Hypothesis, Vec<Start>)> = Vec::new();
    for hypothesis in found {
        match kept
            .iter_mut()
            .find(|(it, _)| it.placement.agrees_with(&hypothesis.placement))
        {
            Some((best, starts)) => {
                starts.extend((hypothesis.cost < AS_GOOD * best.cost).then_some(hypothesis.start))
            }
            None => kept.push((hypothesis, vec![hypothesis.start])),
        }
    }
    // The best of the other side stays however it fits, since the sides are told by the difference.
    let side = found[0].placement.is_reflected;
    let other = kept
        .iter()
        .position(|(it, _)| it.placement.is_reflected != side);
    let kept = kept
        .into_iter()
        .enumerate()
        .filter(|(at, _)| *at < HYPOTHESES || Some(*at) == other);
    let map = |(
        _,
        (
            Hypothesis {
                placement, cost, ..
            },
            starts,
        ),
    ): (usize, (&Hypothesis, _))| CoarseMap {
        images: placement
            .map()
            .into_iter()
            .map(|it| Some(coarse.owners[it? as usize]))
            .collect(),
        size: placement.size,
        is_mirrored: placement.is_reflected != scan.is_reflected,
        cost: *cost,
        starts,
    };
    kept.map(map).collect()
}

/// Spares an edge the costly starts that it has had: what they found, on the scan's `coarse` mesh, is
/// only fitted again.
fn take_over(proposals: &mut Proposals<'_>, old: &Edge, coarse: &Decimation) {
    let is_costly = |start: &&Start| !start.is_quick();
    (proposals.tried).extend(old.tried.iter().filter(is_costly).map(|&start| (start, 1)));
    for map in &old.maps {
        let vertices = Vec::from_iter(
            map.images
                .iter()
                .map(|&it| Some(coarse.kept[it? as usize].0)),
        );
        for &start in map.starts.iter().filter(is_costly) {
            proposals.try_map_of(
                start,
                (&vertices, map.size),
                usize::from(map.is_mirrored),
                1,
            );
        }
    }
}
