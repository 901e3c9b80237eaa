//! What the review page asks of a run. It knows nothing of HTTP, and keeps no scan's mesh.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use isomush_store::{Location, Verdict};
use serde::Serialize;

use crate::error::{Result, ResultsError};
use crate::model::normalised;
use crate::quality::{Measured, assess, measure, median_of_some};
use crate::report::{Row, Stage, assemble};
use crate::transfer::Annotations;
use crate::{AnnotationFiles, Collection, diagnosis};

/// Each comes after those that it imports.
const SCRIPTS: [&str; 6] = [
    include_str!("page/server.js"),
    include_str!("page/scroller.js"),
    include_str!("page/list.js"),
    include_str!("page/mend.js"),
    include_str!("page/detail.js"),
    include_str!("page/main.js"),
];

/// A run under review. Threads may share it; async code must not call it.
pub struct Review {
    collection: Mutex<Arc<Collection>>,
    stage: Stage,
    /// The user's own, each with its point of the template.
    landmarks: Vec<(String, [f32; 3])>,
    /// `None` until [`Self::measure`] has ended.
    measured: Mutex<Option<Measured>>,
}

/// How finely a scan is sent. The number is the most vertices.
#[derive(Clone, Copy, Debug)]
pub enum Detail {
    /// For the contact sheet.
    Thumbnail = 2_000,
    /// For the large view.
    Full = 30_000,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Overview<'a> {
    title: &'a str,
    template: Option<&'a str>,
    warning: Option<String>,
    landmarks: &'a [(String, [f32; 3])],
    has_labels: bool,
    is_measuring: bool,
    scans: Vec<Row<'a>>,
}

impl Review {
    /// Reads the template, a few fits that show which way is up, and the scan that is annotated.
    pub fn open(location: &Location, annotated: Option<&AnnotationFiles>) -> Result<Self> {
        let collection = Collection::open(location)?;
        let annotations = annotated.map(|files| Annotations::read(&collection, files));
        let Annotations { landmarks, labels } = annotations.transpose()?.unwrap_or_default();
        let mut stage = Stage::new(
            &collection.template,
            &normalised(&median_of_some(&collection)?).0,
        );
        stage.labels = labels;
        let is_measured = collection
            .run
            .matched()
            .all(|it| it.finding.quality.is_some());
        Ok(Self {
            landmarks: (landmarks
                .into_iter()
                .map(|(label, at)| (label, stage.home(at).into())))
            .collect(),
            measured: Mutex::new(is_measured.then(Measured::new)),
            collection: Mutex::new(Arc::new(collection)),
            stage,
        })
    }

    /// The page, which is the same for every run.
    pub fn page() -> String {
        assemble(
            include_str!("page/index.html"),
            include_str!("page/review.css"),
            &SCRIPTS,
            "null",
        )
    }

    /// Reads every scan that an earlier release has matched, since that stored no measures.
    pub fn measure(&self) -> Result<()> {
        let collection = self.collection();
        let measured = measure(&collection, &collection.scans());
        let mut kept = locked(&self.measured);
        *kept = Some(Measured::new());
        measured.map(|found| *kept = Some(found))
    }

    /// Whether [`Self::measure`] has work left.
    pub fn is_measuring(&self) -> bool {
        locked(&self.measured).is_none()
    }

    /// The run as it was last read.
    pub fn collection(&self) -> Arc<Collection> {
        Arc::clone(&locked(&self.collection))
    }

    /// Reads the run again, with what this and other programs have done to it.
    pub fn reopen(&self) -> Result<Arc<Collection>> {
        let fresh = Arc::new(Collection::open(self.collection().run.location())?);
        *locked(&self.collection) = Arc::clone(&fresh);
        Ok(fresh)
    }

    /// JSON with a row for every scan, as the run is now.
    pub fn overview(&self) -> Result<String> {
        let (collection, measured) = (self.reopen()?, locked(&self.measured).clone());
        let (run, is_measuring) = (&collection.run, measured.is_none());
        let assessed = assess(run, &measured.unwrap_or_default())?;
        let overview = Overview {
            title: run.location().file_name(),
            template: run.root().map(|it| it.name()),
            warning: diagnosis(run),
            landmarks: &self.landmarks,
            has_labels: !self.stage.labels.is_empty(),
            is_measuring,
            scans: assessed
                .iter()
                .map(Row::of)
                .chain(Row::of_unusable(run))
                .collect(),
        };
        Ok(serde_json::to_string(&overview).expect("an overview is plain data"))
    }

    /// JSON with one scan's mesh.
    pub fn shape(&self, name: &str, detail: Detail) -> Result<String> {
        let collection = self.collection();
        let shape = self
            .stage
            .scan(&collection, collection.run.find(name)?, detail as usize)?;
        Ok(shape.to_string())
    }

    /// Keeps or clears the verdict on the match that the user has seen, which has this `number`.
    pub fn mark(
        &self,
        name: &str,
        number: u32,
        verdict: Option<Verdict>,
        writer: &str,
    ) -> Result<()> {
        let run = &self.collection().run;
        if run.find(name)?.number != number {
            return Err(ResultsError::BadInput {
                file: name.to_owned(),
                cause: "it has been matched anew; reload the page".to_owned(),
            });
        }
        Ok(run.mark(&[(number, verdict)].into(), writer)?)
    }
}

fn locked<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}
