//! Synchronises the core's graph, and freezes the template and the model.

use isomush_matching::{Links, Model, Scan, Template};
use isomush_proto::AtlasOutcome;

use crate::{Stage, StageError, Step, kind};

pub(super) static STAGE: Stage = Stage {
    name: "model",
    activity: "building the template",
    share: 0.05,
    reads_of_others: &[kind::<Scan>(), kind::<Links>()],
    writes: &[kind::<Template>(), kind::<Model>()],
    enter: |run| !run.is_adding(),
    scans: |_| None,
    others: super::link::core,
    step,
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    let links: Vec<&Links> = step.of_others();
    let model = Model::of_core(&step.known(), &links, &step.settings);
    let template = Template::of(model.root(), &step.settings);
    keep(step, model, template.universe.len());
    step.set(template);
    Ok(())
}

pub(super) fn keep(step: &mut Step, model: Model, universe_size: usize) {
    let guides: Vec<u32> = model.data().guides.iter().map(|it| it.scan).collect();
    step.template = Some(AtlasOutcome {
        root: guides[0],
        route: model.route(&step.settings).to_owned(),
        universe_size: universe_size as u64,
        guides: guides[1..].to_vec(),
        ..AtlasOutcome::default()
    });
    step.set(model);
}
