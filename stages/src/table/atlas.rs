//! Makes one of the anchors the template, and places it on the others.

use isomush_matching::{Atlas, Links, Scan, Template};
use isomush_proto::AtlasOutcome;

use super::link::anchors;
use crate::{Stage, StageError, Step, Tasks, kind};

pub(super) static STAGE: Stage = Stage {
    name: "atlas",
    activity: "building the template",
    reads_of_others: &[kind::<Scan>(), kind::<Links>()],
    writes: &[kind::<Template>(), kind::<Atlas>()],
    enter: |run| !run.is_adding(),
    tasks: |run| Tasks::One(anchors(run)),
    step,
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    let (atlas, root) = Atlas::build(&step.of_others(), &step.of_others(), &step.settings);
    let template = atlas.template().clone();
    step.template = Some(AtlasOutcome {
        root: step.others[root].0,
        route: template.route.to_string(),
        universe_size: template.universe.len() as u64,
        ..AtlasOutcome::default()
    });
    step.set(template);
    step.set(atlas);
    Ok(())
}
