//! The table of stages, followed on one thread with no store and no coordinator.

use std::borrow::Borrow;
use std::sync::Arc;

use isomush_geometry::FileVertex;
use isomush_matching::{Prepared, Settings, Target, Template, dense_map};
use isomush_proto::Outcome;
use isomush_store::{Finding, HalfStep, Input, RunState, schema, schema::Message};

use crate::settings::parameters;
use crate::table::prepare;
use crate::{
    Encoded, Item, Keeping, Others, PassResults, Stage, Step, Stopping, Values, advance, current,
    start_over,
};

/// A run for comparisons and tests, which may look at it or change it between two stages.
#[derive(Clone)]
pub struct InMemory {
    run: RunState,
    settings: Arc<Settings>,
    scans: Vec<Values>,
    shared: Values,
}

impl InMemory {
    /// A run whose first stage has given these shapes. A reference, if there is one, comes first.
    pub fn new(shapes: &[impl Borrow<Prepared>], settings: Settings, stopping: Stopping) -> Self {
        let mut this = Self {
            run: RunState::new(parameters(&settings, stopping, "0")),
            settings: Arc::new(settings),
            scans: Vec::new(),
            shared: Values::default(),
        };
        this.add(shapes);
        this
    }

    /// Opens a batch of further shapes, as `isomush add` does once the run has finished.
    pub fn add(&mut self, shapes: &[impl Borrow<Prepared>]) {
        let (mut inputs, mut results) = (Vec::new(), PassResults::default());
        for shape in shapes {
            let mut step = self.step(self.scans.len() as u32);
            inputs.push(Input::unread(step.report.scan.to_string()));
            step.report.file_checksum = vec![0; 16];
            prepare::keep(&mut step, shape.borrow().clone());
            results.outcome.scans.push(step.report);
            self.scans.push(step.outputs);
        }
        self.run.append(inputs, 0);
        start_over(&mut self.run);
        advance(&mut self.run, results, 0.0);
    }

    /// Runs the next pass, if there is one. Each scan's step is then changed, as if the stage had
    /// computed that.
    pub fn after_a_pass_of(mut self, change: impl Fn(&mut Step)) -> Self {
        if let Some(next) = current(&self.run) {
            let results = self.pass(next, change);
            advance(&mut self.run, results, 0.0);
            self.run.unsaved.clear();
        }
        self
    }

    /// Runs every pass up to the first of this stage, or to the end if that is skipped.
    pub fn until(mut self, stage: &str) -> Self {
        while current(&self.run).is_some_and(|next| next.name != stage) {
            self = self.after_a_pass_of(|_| {});
        }
        self
    }

    /// Runs every pass that is left.
    pub fn finished(self) -> Self {
        self.until("")
    }

    /// One scan's value.
    pub fn of<T: Item>(&self, scan: usize) -> &T {
        self.scans[scan].get()
    }

    /// Replaces one scan's value.
    pub fn set<T: Item>(&mut self, scan: usize, value: T) {
        self.scans[scan].set(value);
    }

    /// The run's value.
    pub fn shared<T: Item>(&self) -> &T {
        self.shared.get()
    }

    /// For each vertex of one scan's file, the matching vertex of another's.
    pub fn dense_map(&self, from: usize, to: usize) -> Vec<Option<FileVertex>> {
        let target = Target::new(self.of(to), self.of(to), &self.shared::<Template>().mesh);
        dense_map((self.of(from), self.of(from)), &target)
    }

    /// What has been found about each scan.
    pub fn findings(&self) -> &[Finding] {
        &self.run.findings
    }

    /// The objective at the start, and after each half-step.
    pub fn objective(&self) -> &[HalfStep] {
        &self.run.manifest.objective
    }

    fn pass(&mut self, stage: &Stage, change: impl Fn(&mut Step)) -> PassResults {
        let of_other = |scan: u32| {
            (
                scan,
                self.scans[scan as usize]
                    .among(stage.reads_of_others)
                    .collect(),
            )
        };
        let others: Others = (stage.others)(&self.run)
            .into_iter()
            .map(of_other)
            .collect();
        let Some(scans) = (stage.scans)(&self.run) else {
            return self.single_task(stage, &others);
        };
        let steps: Vec<Step> = scans
            .into_iter()
            .map(|scan| self.loaded(stage, scan, &others))
            .collect();
        let mut results = PassResults::default();
        if !self.run.is_adding() {
            let zeros = stage
                .sums
                .iter()
                .map(|sum| (sum.zero)(self.shared(), &self.settings));
            results.sums = zeros.collect();
        }
        for mut step in steps {
            let scan = step.report.scan as usize;
            if let Err(error) = (stage.step)(&mut step) {
                step.report.unusable = Some(error.to_string());
            }
            change(&mut step);
            self.scans[scan].extend(step.outputs.among(stage.writes));
            if step.report.unusable.is_none() && !self.run.findings[scan].sidelined {
                for (sum, total) in stage.sums.iter().zip(&mut results.sums) {
                    let own = self.scans[scan].among(sum.reads);
                    (sum.add)(&own.chain(self.shared.among(sum.reads)).collect(), total);
                }
            }
            let reports = &mut results.outcome.scans;
            reports.extend(Some(step.report).filter(|report| report.has_news()));
        }
        for (sum, total) in stage.sums.iter().zip(&results.sums) {
            let stored = Encoded {
                result: Some(schema::Sum::from(total).encode_to_vec().into()),
                cache: None,
            };
            let value = (sum.kind.decode)(stored, &self.settings);
            self.shared.extend(value.map(|value| (sum.kind, value)));
        }
        results
    }

    fn single_task(&mut self, stage: &Stage, others: &Others) -> PassResults {
        let mut step = self.loaded(stage, 0, others);
        (stage.step)(&mut step).expect("a single task has no scan to leave out");
        debug_assert!(stage.writes.iter().all(|it| it.keeping == Keeping::Shared));
        self.shared.extend(step.outputs.among(stage.writes));
        PassResults {
            outcome: Outcome {
                atlas: step.template,
                ..Outcome::default()
            },
            sums: Vec::new(),
        }
    }

    /// A step with what the stage declares and no more, so that tests find what it has forgotten.
    fn loaded(&self, stage: &Stage, scan: u32, others: &Others) -> Step {
        let own = self.scans[scan as usize].among(stage.reads);
        Step {
            values: own.chain(self.shared.among(stage.reads)).collect(),
            others: Arc::clone(others),
            ..self.step(scan)
        }
    }

    fn step(&self, scan: u32) -> Step {
        let mut step = Step {
            settings: Arc::clone(&self.settings),
            round: (self.run.manifest.open.as_ref()).map_or(0, |open| open.round),
            ..Step::default()
        };
        step.report.scan = scan;
        step
    }
}
