//! All that is known for and against each match, without reading a mesh.

use std::collections::HashMap;

use isomush_matching::{Quality as Measures, Registration, departure, median_shape};
use isomush_reduce::quantile;
use isomush_stages::stored_quality;
use isomush_store::schema::Quality;
use isomush_store::{Run, ScanRecord};
use nalgebra::Vector3;

use crate::error::Result;
use crate::stream::{Threads, evenly};
use crate::{Collection, mistakes};

/// A shape is unusual this many robust standard deviations above the cohort's median.
const UNUSUAL: f32 = 5.0;
/// Among fewer scans, none stands out.
const LEAST_COHORT: usize = 5;
/// The median absolute deviation of a normal distribution.
const DEVIATION_OF_NORMAL: f32 = 0.6745;
/// A few scans may happen to agree closely, so their spread is at least this share of their median,
const LEAST_RELATIVE_SPREAD: f32 = 0.2;
/// and at least this, for a length at unit area, a logarithm of stretch and a share of the template.
const LEAST_SPREAD: [f32; 3] = [0.003, 0.05, 0.01];
/// Where no median shape is stored, it is made from this many scans.
const IN_THE_MEDIAN: usize = 24;

/// By the scans' numbers: the measures of matches that an earlier release stored without any.
pub(crate) type Measured = HashMap<u32, Quality>;

/// Of one matched scan.
pub(crate) struct Assessment<'a> {
    pub(crate) scan: &'a ScanRecord,
    pub(crate) quality: Option<Quality>,
    /// How far it stands out from the cohort, in robust standard deviations, and by what, in words.
    pub(crate) standing_out: Option<(f32, &'static str)>,
    pub(crate) warnings: Vec<String>,
}

impl Assessment<'_> {
    /// Why it is unusual, if it is.
    pub(crate) fn unusual(&self) -> Option<&'static str> {
        self.standing_out.filter(|it| it.0 > UNUSUAL).map(|it| it.1)
    }

    /// Higher for the scans to look at first: the doubtful, the unusual, those with a warning, the rest.
    pub(crate) fn concern(&self) -> f32 {
        let unsure = 1.0 - self.scan.finding.confidence.unwrap_or(0.0);
        match self.standing_out {
            _ if self.scan.finding.is_doubtful() => 3.0 + unsure,
            Some((deviations, _)) if deviations > UNUSUAL => 3.0 - UNUSUAL / deviations,
            _ => f32::from(!self.warnings.is_empty()) + unsure,
        }
    }
}

/// In the order of the matched scans. Verdicts play no part, so a review does not reorder itself.
pub(crate) fn assess<'a>(run: &'a Run, measured: &Measured) -> Result<Vec<Assessment<'a>>> {
    let mut warnings: HashMap<u32, Vec<String>> = HashMap::new();
    for (scan, mistake) in mistakes(run)? {
        warnings
            .entry(scan.number)
            .or_default()
            .push(mistake.to_string());
    }
    let assessment = |scan: &'a ScanRecord| Assessment {
        quality: (scan.finding.quality).or(measured.get(&scan.number).copied()),
        standing_out: None,
        warnings: warnings.remove(&scan.number).unwrap_or_default(),
        scan,
    };
    let mut all: Vec<Assessment<'a>> = run.matched().map(assessment).collect();
    let [length, stretch, share] = LEAST_SPREAD;
    // Where limbs move, no shape is near the median.
    if (run.manifest().template.as_ref()).is_some_and(|it| it.route == "spectral") {
        let words = "a region of it is stretched far more than on the other scans";
        compare(&mut all, |it| it.local_stretch, stretch, words);
        let words = "a region of it lies far from the fitted template";
        compare(&mut all, |it| it.max_distance, length, words);
    } else {
        let words = "a region of it lies far from the cohort's median shape";
        compare(
            &mut all,
            |it| it.departure.max(it.max_distance),
            length,
            words,
        );
    }
    compare(
        &mut all,
        |it| it.missing,
        share,
        "it lacks more of the template than the other scans do",
    );
    Ok(all)
}

fn compare(
    all: &mut [Assessment<'_>],
    measure: fn(&Quality) -> f32,
    least_spread: f32,
    words: &'static str,
) {
    let values = Vec::from_iter(all.iter().flat_map(|it| &it.quality).map(measure));
    let median = quantile(values.iter().copied(), 0.5).filter(|_| values.len() >= LEAST_COHORT);
    let Some(median) = median else { return };
    let spread = quantile(values.iter().map(|it| (it - median).abs()), 0.5).unwrap_or(0.0);
    let spread = (spread / DEVIATION_OF_NORMAL)
        .max(LEAST_RELATIVE_SPREAD * median)
        .max(least_spread);
    for it in all {
        let own = it
            .quality
            .map(|quality| ((measure(&quality) - median) / spread, words));
        if own.map(|own| own.0) > it.standing_out.map(|most| most.0) {
            it.standing_out = own;
        }
    }
}

/// Reads the meshes of those of the `scans` that have no measures stored.
pub(crate) fn measure(collection: &Collection, scans: &[&ScanRecord]) -> Result<Measured> {
    let scans = Vec::from_iter(
        scans
            .iter()
            .copied()
            .filter(|it| it.finding.quality.is_none()),
    );
    let mut measured = Measured::new();
    if scans.is_empty() {
        return Ok(measured);
    }
    let (median, template) = (median_of_some(collection)?, &collection.template);
    let work = |record: &&ScanRecord| {
        let scan = collection.load(record)?;
        let measures = Measures::of(&scan.surface, &scan.registration, template);
        let departure = departure(&scan.registration.positions(0..median.len()), &median);
        Ok((
            record.number,
            stored_quality(measures, departure, scan.surface.frame),
        ))
    };
    Threads::for_run(&collection.run).in_order(&scans, work, |(number, quality)| {
        measured.insert(number, quality);
        Ok(())
    })?;
    Ok(measured)
}

/// The median aligned shape of a few scans, without any whose fit cannot be read.
pub(crate) fn median_of_some(collection: &Collection) -> Result<Vec<Vector3<f32>>> {
    let (all, start) = (collection.scans(), &collection.template.points);
    let (some, mut shapes) = (Vec::from_iter(evenly(IN_THE_MEDIAN, all.len())), Vec::new());
    let read = |&at: &usize| Ok(collection.result::<Registration>(all[at]).ok());
    Threads::for_run(&collection.run).in_order(&some, read, |fit| {
        shapes.extend(fit.map(|it| it.positions(0..start.len())));
        Ok(())
    })?;
    Ok(median_shape(start.clone(), &shapes))
}
