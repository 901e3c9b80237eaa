//! The Princeton protocol: how far along the surface each match lies from the true one.

mod cycles;
mod plot;
mod ruler;
mod score;
mod truth;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use isomush_geometry::FileVertex;
use isomush_matching::Target;
use isomush_reduce::{quantile, upper_quantile};
use isomush_store::ScanRecord;
use serde::Serialize;

use crate::Collection;
use crate::collection::Matched;
use crate::error::{Result, ResultsError};
use crate::stream::{Threads, evenly};
pub use plot::pck_plot;
pub use ruler::Ruler;
pub use score::{Score, Tally};
pub use truth::Truth;

/// Up to this many scans, every ordered pair is scored.
const ALL_PAIRS_UP_TO: usize = 50;
/// Beyond that, each scan is the target of so many others, which keeps the cost linear.
const SOURCES_PER_TARGET: usize = 10;
/// A scan whose median error over its pairs is above this is flipped, or has limbs swapped.
const WRONG_ERROR: f64 = 10.0;

/// Which matches are scored.
#[derive(Clone, Copy, Debug, Default)]
pub struct EvalOptions<'a> {
    /// A list of pairs, in place of the default choice.
    pub pairs: Option<&'a Path>,
    /// Only the first so many points of the truth.
    pub points: Option<usize>,
}

/// The scores of a run. `docs/results.md` defines each field.
#[derive(Clone, Debug, Serialize)]
pub struct Evaluation {
    /// Scans that are in some pair.
    pub scans: usize,
    /// Ordered pairs.
    pub pairs: usize,
    /// How the truth was read, in words.
    pub truth: String,
    /// The number of the truth's first vertex; none if it has no numbers.
    pub index_base: Option<u8>,
    /// What distances are divided by, in words.
    pub normalisation: &'static str,
    /// Of the dense maps.
    #[serde(flatten)]
    pub dense: Score,
    /// Of the true points that the universe holds, if it holds any.
    pub universe: Option<Score>,
    /// The share of the universe's cycles that do not close.
    pub cycle_error: f64,
    /// How far from its start a cycle of dense maps ends, in the units of the error.
    pub dense_cycle_error: f64,
    /// Scans that are flipped or have limbs swapped.
    pub wrong: Vec<String>,
}

type Pair<'a> = (&'a ScanRecord, &'a ScanRecord);

/// Scores the dense maps and the universe against the truth.
pub fn evaluate(
    collection: &Collection,
    truth: &Truth,
    options: EvalOptions<'_>,
) -> Result<Evaluation> {
    let pairs = match options.pairs {
        Some(file) => collection.read_pairs(file)?,
        None => default_pairs(collection, truth)?,
    };
    let scans = pairs.iter().flat_map(|&(from, to)| [from, to]);
    let scans: BTreeMap<u32, &ScanRecord> = scans.map(|scan| (scan.number, scan)).collect();
    let scans: Vec<&ScanRecord> = scans.into_values().collect();
    let (description, index_base) = truth.describe(&scans)?;

    let (mut dense, mut universe) = (Tally::default(), Tally::default());
    let mut errors: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    let groups: Vec<_> = pairs.chunk_by(|a, b| a.1.number == b.1.number).collect();
    let work = |group: &&[Pair<'_>]| score_group(collection, truth, group, options.points);
    let mut sources = pairs.iter().map(|(from, _)| from.name());
    Threads::for_run(&collection.run).in_order(&groups, work, |tallies| {
        for ([of_maps, of_universe], source) in tallies.iter().zip(&mut sources) {
            dense.merge(of_maps);
            universe.merge(of_universe);
            errors
                .entry(source)
                .or_default()
                .extend(of_maps.score().map(|it| it.error));
        }
        Ok(())
    })?;
    errors.retain(|_, errors| is_wrong(errors));
    let cycles = cycles::measure(collection, &scans)?;
    Ok(Evaluation {
        scans: scans.len(),
        pairs: pairs.len(),
        truth: description,
        index_base,
        normalisation: "error: geodesic distance x 100 / sqrt(area of the target); \
                        pck and auc: geodesic distance / geodesic diameter of the target",
        dense: (dense.score()).ok_or_else(|| truth.fault("no pair has a true point in common"))?,
        universe: universe.score(),
        cycle_error: cycles.broken_share,
        dense_cycle_error: cycles.dense_drift,
        wrong: errors.into_keys().map(str::to_owned).collect(),
    })
}

fn default_pairs<'a>(collection: &'a Collection, truth: &Truth) -> Result<Vec<Pair<'a>>> {
    let scans = truth.covered(collection.scans())?;
    let others = scans.len() - 1;
    let count = match scans.len() <= ALL_PAIRS_UP_TO {
        true => others,
        false => SOURCES_PER_TARGET,
    };
    let pairs =
        (0..scans.len()).flat_map(|to| evenly(count, others).map(move |step| (to + 1 + step, to)));
    Ok(pairs
        .map(|(from, to)| (scans[from % scans.len()], scans[to]))
        .collect())
}

/// For each pair with one target, the tallies of its dense map and of the universe.
fn score_group(
    collection: &Collection,
    truth: &Truth,
    group: &[Pair<'_>],
    limit: Option<usize>,
) -> Result<Vec<[Tally; 2]>> {
    let load = |scan: &ScanRecord| -> Result<(Matched, Vec<Option<FileVertex>>)> {
        let points = truth.points(scan.name(), scan.finding.vertices as usize)?;
        let missing = || truth.fault(format!("there is no truth for {:?}", scan.name()));
        Ok((collection.load(scan)?, points.ok_or_else(missing)?))
    };
    let (to, right) = load(group[0].1)?;
    let (target, mut ruler) = (collection.target(&to), Ruler::new(&to.surface));
    let score_pair = |pair: &Pair<'_>| {
        let (from, asked) = load(pair.0)?;
        if asked.len() != right.len() {
            return Err(unequal(truth, pair, [asked.len(), right.len()]));
        }
        let partners = universe_map(&from, &to);
        let (mut dense, mut universe) = (Tally::default(), Tally::default());
        let points = asked.iter().zip(&right).take(limit.unwrap_or(usize::MAX));
        for (asked, right) in points.filter_map(|(asked, right)| asked.zip(*right)) {
            dense.add(&mut ruler, right, dense_match(&from, asked, &target));
            match partners.get(&asked) {
                Some(&found) => universe.add(&mut ruler, right, Some(found)),
                None => universe.pass_over(),
            }
        }
        Ok([dense, universe])
    };
    group.iter().map(score_pair).collect()
}

fn unequal(truth: &Truth, (from, to): &Pair<'_>, [here, there]: [usize; 2]) -> ResultsError {
    let (from, to) = (from.name(), to.name());
    truth.fault(format!(
        "{from:?} has {here} points and {to:?} has {there}; they must have equally many"
    ))
}

/// One line of the exported dense map.
fn dense_match(from: &Matched, vertex: FileVertex, to: &Target) -> Option<FileVertex> {
    let vertex = from.surface.surface_vertex[vertex.0 as usize]?;
    to.vertex_at(from.registration.place_of(vertex)?)
}

/// The vertices that share a universe point.
fn universe_map(from: &Matched, to: &Matched) -> HashMap<FileVertex, FileVertex> {
    let points = from
        .registration
        .universe
        .iter()
        .zip(&to.registration.universe);
    points.filter_map(|(from, to)| from.zip(*to)).collect()
}

/// By the median, which lies halfway between two middle values.
fn is_wrong(errors: &[f64]) -> bool {
    let middle =
        quantile(errors.iter().copied(), 0.5).zip(upper_quantile(errors.iter().copied(), 0.5));
    middle.is_some_and(|(lower, upper)| lower.midpoint(upper) > WRONG_ERROR)
}
