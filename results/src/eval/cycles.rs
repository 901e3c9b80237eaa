//! Whether A → B → C → A comes home, for each scan A and the two that follow it.

use isomush_store::ScanRecord;

use super::{Ruler, dense_match, universe_map};
use crate::Collection;
use crate::error::Result;
use crate::stream::{Threads, evenly};

/// Vertices of each scan that are sent round by the dense maps.
const TRAVELLERS: usize = 500;

pub(super) struct Cycles {
    /// The share of the universe's cycles that end at another vertex: the paper's cycle error.
    pub(super) broken_share: f64,
    /// The mean distance from start to end under the dense maps, × 100 at unit area.
    pub(super) dense_drift: f64,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

pub(super) fn measure(collection: &Collection, scans: &[&ScanRecord]) -> Result<Cycles> {
    let mut totals = [Mean::default(); 2];
    let starts: Vec<usize> = (0..scans.len()).collect();
    let work = |&start: &usize| {
        let stops = (0..scans.len().min(3)).map(|step| scans[(start + step) % scans.len()]);
        one_cycle(collection, stops)
    };
    Threads::for_run(&collection.run).in_order(&starts, work, |means| {
        for (total, mean) in totals.iter_mut().zip(means) {
            total.sum += mean.sum;
            total.count += mean.count;
        }
        Ok(())
    })?;
    let [broken_share, dense_drift] = totals.map(|total| total.sum / total.count.max(1.0));
    Ok(Cycles {
        broken_share,
        dense_drift,
    })
}

fn one_cycle<'a>(
    collection: &Collection,
    stops: impl Iterator<Item = &'a ScanRecord>,
) -> Result<[Mean; 2]> {
    let stops = stops
        .map(|scan| collection.load(scan))
        .collect::<Result<Vec<_>>>()?;
    let legs = || stops.iter().zip(stops.iter().cycle().skip(1));
    let (home, mut broken, mut drift) = (&stops[0], Mean::default(), Mean::default());

    let maps: Vec<_> = legs().map(|(from, to)| universe_map(from, to)).collect();
    for &start in home.registration.universe.iter().flatten() {
        if let Some(end) = maps.iter().try_fold(start, |at, map| map.get(&at).copied()) {
            broken.sum += f64::from(end != start);
            broken.count += 1.0;
        }
    }

    let maps: Vec<_> = legs()
        .map(|(from, to)| (from, collection.target(to)))
        .collect();
    let (vertices, mut ruler) = (&home.surface.file_vertex, Ruler::new(&home.surface));
    for start in evenly(TRAVELLERS, vertices.len()).map(|at| vertices[at]) {
        if let Some(end) = maps
            .iter()
            .try_fold(start, |at, (from, to)| dense_match(from, at, to))
        {
            drift.sum += 100.0 * f64::from(ruler.distance(start, end));
            drift.count += 1.0;
        }
    }
    Ok([broken, drift])
}
