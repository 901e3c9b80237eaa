//! Deforms the mean template onto each scan, and judges the result.

use isomush_geometry::Surface;
use isomush_matching::{Atlas, Draft, Registration, Sampled, Scan, State, register};
use isomush_reduce::UsualMisfit;
use isomush_store::RunState;

use super::misfits;
use crate::items::DraftSum;
use crate::stage::{Next, Pass};
use crate::{Assignment, Stage, StageError, Step, kind};

pub(super) static STAGE: Stage = Stage {
    name: "register",
    activity: "registering",
    share: 0.08,
    is_at_full_resolution: true,
    reads: &[
        kind::<Surface>(),
        kind::<Scan>(),
        kind::<Sampled>(),
        kind::<State>(),
        kind::<Draft>(),
        kind::<Atlas>(),
        kind::<DraftSum>(),
    ],
    writes: &[kind::<Registration>(), kind::<Assignment>()],
    step,
    reduce,
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    let template = step.get::<DraftSum>().mean_template(step.get());
    let (sampled, state) = (step.get(), step.get());
    let registration = register(step.get(), step.get(), template, sampled, state, step.get());
    step.set(Assignment::new(sampled, state));
    step.report.misfit = Some(registration.misfit);
    step.report.is_confirmed = step.get::<Draft>().is_confirmed();
    step.report.is_part = step.get::<Draft>().is_part();
    step.report.unmatched = registration.unmatched_share(step.get());
    step.set(registration);
    Ok(())
}

fn reduce(run: &mut RunState, _: Pass) -> Next {
    let usual = UsualMisfit::of_results(&misfits(run));
    for scan in run.batch() {
        let finding = &mut run.findings[scan as usize];
        let confidence = |misfit| {
            f32::from(!finding.is_opposite) * usual.confidence(misfit, finding.is_confirmed)
        };
        finding.confidence = finding.misfit.map(confidence);
        finding.doubtful = finding.confidence.is_some_and(|it| it < 0.5);
    }
    Next::Following
}
