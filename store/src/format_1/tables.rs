//! The manifest of format 1, with its request and findings.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::Deserialize;

use super::{Reference, decode};
use crate::schema::{self, kind};
use crate::{HalfStep, Key, Object, OpenBatch, Place, Store, StoreError, TemplateRecord};

/// No method of a later format has this version, so they all start an unfinished batch again.
const METHOD: u32 = 0;

/// The manifest in the current format. The store holds its batches until the next commit.
pub(crate) async fn manifest(
    store: &Store,
    text: &str,
    origin: String,
) -> Result<crate::Manifest, StoreError> {
    let old: Manifest =
        serde_json::from_str(text).map_err(|cause| StoreError::undecodable(origin, cause))?;
    let request = store.get_as_stored(&old.request).await?;
    let request: Request = decode(store, &old.request, &request)?;
    let finished = old.batches.len() - usize::from(old.stage != "finished");
    let findings: Vec<Finding> = match store.get_as_stored(&old.findings).await {
        Err(StoreError::Damaged { .. }) if finished == 0 => Vec::new(),
        bytes => decode(store, &old.findings, &bytes?)?,
    };

    let (mut inputs, mut findings) = (request.inputs.into_iter(), findings.into_iter());
    let mut new = old.without_batches(finished > 0);
    for (at, batch) in old.batches.iter().enumerate() {
        let results = |scan| match at < finished {
            true => old.results_of(scan),
            false => Vec::new(),
        };
        let inputs = inputs.by_ref().take(batch.scans.len());
        let findings = batch.scans.clone().zip(findings.by_ref());
        let mut record = schema::Batch {
            previous: new.last_batch.clone().map(|key| key.0).unwrap_or_default(),
            first_scan: batch.scans.start,
            parameters: Some(request.parameters.converted()),
            inputs: inputs.map(Input::converted).collect(),
            findings: (findings.map(|(scan, it)| it.converted(results(scan)))).collect(),
            passed_over: batch.passed_over,
            ..schema::Batch::default()
        };
        let hold = |place, record: &schema::Batch| store.hold(Object::of_message(place, record));
        if at < finished {
            new.last_batch = Some(hold(Place::Batch(batch.scans.start), &record));
            continue;
        }
        let findings = schema::Batch {
            findings: std::mem::take(&mut record.findings),
            ..schema::Batch::default()
        };
        let partitions = (old.partitions.iter()).filter(|it| it.scans.start >= batch.scans.start);
        let partition = |it: &Partition| crate::Partition {
            scans: it.scans.clone(),
            output: None,
            fallback: None,
        };
        new.open = Some(OpenBatch {
            request: hold(Place::Reduced(old.pass, "request"), &record),
            findings: hold(Place::Reduced(old.pass, "findings"), &findings),
            method: METHOD,
            stage: old.stage.clone(),
            round: 0,
            baseline: None,
            partitions: partitions.map(partition).collect(),
        });
    }
    Ok(new)
}

#[derive(Deserialize)]
struct Manifest {
    request: Key,
    findings: Key,
    batches: Vec<Batch>,
    pass: u64,
    stage: String,
    partitions: Vec<Partition>,
    atlas: Option<AtlasRecord>,
    universe: Option<Key>,
    objective: Vec<Step>,
    converged: bool,
    seconds: BTreeMap<String, f64>,
}

#[derive(Deserialize)]
struct Batch {
    scans: Range<u32>,
    passed_over: u64,
}

#[derive(Deserialize)]
struct Partition {
    scans: Range<u32>,
    sheet: Option<Key>,
}

#[derive(Deserialize)]
struct AtlasRecord {
    key: Key,
    root: u32,
    route: String,
    universe_size: u64,
}

#[derive(Deserialize)]
struct Step {
    iteration: u32,
    stage: String,
    value: f64,
}

impl Manifest {
    fn without_batches(&self, has_results: bool) -> crate::Manifest {
        let template = (self.atlas.iter()).map(|it| Reference::key(0, kind::TEMPLATE, &it.key));
        let universe = (self.universe.iter()).map(|key| Reference::key(0, kind::UNIVERSE, key));
        let step = |it: &Step| HalfStep {
            iteration: it.iteration,
            stage: it.stage.clone(),
            value: it.value,
        };
        crate::Manifest {
            template: self.atlas.as_ref().map(|atlas| TemplateRecord {
                root: atlas.root,
                route: atlas.route.clone(),
                model: 0,
                guides: Vec::new(),
                universe_size: atlas.universe_size,
            }),
            shared: template.chain(universe).collect(),
            objective: self.objective.iter().map(step).collect(),
            converged: self.converged,
            seconds: self.seconds.clone(),
            pass: self.pass,
            kept_passes: if has_results { self.pass } else { 0 },
            ..crate::Manifest::default()
        }
    }

    fn results_of(&self, scan: u32) -> Vec<String> {
        let at = self.partitions.partition_point(|it| it.scans.end <= scan);
        let listing = self.partitions.get(at).and_then(|it| it.sheet.as_ref());
        let keys = |within| Reference::OF_A_SCAN.map(|kind| Reference::key(scan, kind, within).0);
        listing.into_iter().flat_map(keys).collect()
    }
}

#[derive(Deserialize)]
struct Request {
    parameters: Parameters,
    inputs: Vec<Input>,
}

#[derive(Deserialize)]
struct Parameters {
    basis: u64,
    samples: Option<u64>,
    universe: Option<u64>,
    reference: Option<String>,
    partial: bool,
    tolerance: f64,
    max_iterations: u32,
    seed: u64,
}

impl Parameters {
    fn converted(&self) -> schema::Parameters {
        schema::Parameters {
            basis: self.basis,
            samples: self.samples,
            universe: self.universe,
            reference: self.reference.clone(),
            partial: self.partial,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            seed: self.seed,
            ..schema::Parameters::default()
        }
    }
}

#[derive(Deserialize)]
struct Input {
    name: String,
    location: String,
    size: u64,
    version: String,
    mirror: bool,
    /// A label, a position, and whether that is in RAS.
    landmarks: Vec<(String, [f64; 3], Option<bool>)>,
}

impl Input {
    fn converted(self) -> schema::Input {
        let landmark = |(label, position, is_ras): (_, [f64; 3], _)| schema::Landmark {
            label,
            position: position.to_vec(),
            is_ras,
            vertex: None,
        };
        schema::Input {
            name: self.name,
            location: self.location,
            size: self.size,
            version: self.version,
            mirror: self.mirror,
            landmarks: self.landmarks.into_iter().map(landmark).collect(),
            ..schema::Input::default()
        }
    }
}

#[derive(Deserialize)]
struct Finding {
    checksum: Option<[u8; 16]>,
    vertices: u64,
    repairs: Vec<String>,
    unusable: Option<String>,
    summary: Option<Summary>,
    looks_partial: bool,
    misfit: Option<f32>,
    sidelined: bool,
    confidence: Option<f32>,
    doubtful: bool,
}

#[derive(Deserialize)]
struct Summary {
    spectrum: Vec<f32>,
    extents: [f32; 3],
    rim: f32,
    landmarks: u32,
}

impl Finding {
    fn converted(self, results: Vec<String>) -> schema::Finding {
        schema::Finding {
            checksum: self.checksum.map(Vec::from).unwrap_or_default(),
            vertices: self.vertices,
            repairs: self.repairs,
            objects: match self.unusable {
                Some(_) => Vec::new(),
                None => results,
            },
            unusable: self.unusable,
            summary: self.summary.map(|it| schema::ShapeSummary {
                spectrum: it.spectrum,
                extents: it.extents.to_vec(),
                boundary_length: it.rim,
                landmarks: it.landmarks,
                ..schema::ShapeSummary::default()
            }),
            looks_partial: self.looks_partial,
            misfit: self.misfit,
            sidelined: self.sidelined,
            confidence: self.confidence,
            doubtful: self.doubtful,
            ..schema::Finding::default()
        }
    }
}
