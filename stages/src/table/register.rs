//! Deforms the mean template onto each scan. One of the other side is stored reflected from here on.

use isomush_geometry::Surface;
use isomush_matching::{
    Model, Quality, Registration, Sampling, Scan, State, Template, departure, register,
};
use isomush_store::schema::Message;

use crate::items::CloseFit;
use crate::{Assignment, Stage, StageError, Step, kind, stored_quality};

pub(super) static STAGE: Stage = Stage {
    name: "register",
    activity: "registering",
    share: 0.08,
    is_at_full_resolution: true,
    reads: &[
        kind::<Surface>(),
        kind::<Scan>(),
        kind::<Sampling>(),
        kind::<State>(),
        kind::<CloseFit>(),
        kind::<Model>(),
        kind::<Template>(),
    ],
    writes: &[
        kind::<Surface>(),
        kind::<Scan>(),
        kind::<Registration>(),
        kind::<Assignment>(),
    ],
    step,
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    let (
        Step {
            values,
            outputs,
            report,
            ..
        },
        mut reflected,
    ) = (step, None);
    let CloseFit(placed) = values.get();
    let (mut surface, mut scan) = (values.get::<Surface>(), values.get::<Scan>());
    if placed.placement.is_reflected() {
        let image = reflected.insert((surface.reflected(), scan.reflected()));
        (surface, scan) = (&image.0, &image.1);
    }
    let (sampling, state) = (values.get::<Sampling>(), values.get::<State>());
    let (model, template) = (values.get::<Model>(), values.get::<Template>());
    let (registration, unmatched) =
        register((surface, scan), placed, (sampling, state), model, template);
    let middle = model.data().pyramid.middle.kept.iter().map(|it| it.at());
    let departure = departure(&registration.positions(middle), &model.data().median);
    let quality = Quality::of(surface, &registration, &template.mesh);
    report.quality = stored_quality(quality, departure, surface.frame).encode_to_vec();
    report.unmatched = unmatched;
    outputs.set(Assignment::new(sampling, state));
    outputs.set(registration);
    if let Some((surface, scan)) = reflected {
        outputs.set(surface);
        outputs.set(scan);
    }
    Ok(())
}
