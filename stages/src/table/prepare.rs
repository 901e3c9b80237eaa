//! Reads and repairs each scan, and computes its eigenbasis.

use isomush_formats::{Landmark, RawMesh, Space};
use isomush_geometry::Surface;
use isomush_matching::{Hints, Prepared, Scan, prepare};
use isomush_store::Input;
use isomush_store::schema::{self, Message};

use crate::items::template_point;
use crate::{Stage, StageError, Step, kind, read_input};

pub(super) static STAGE: Stage = Stage {
    name: "prepare",
    activity: "preparing",
    share: 0.35,
    is_at_full_resolution: true,
    reads_file: true,
    writes: &[kind::<RawMesh>(), kind::<Surface>(), kind::<Scan>()],
    step,
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    let unusable = |error: &dyn ToString| StageError::Unusable(error.to_string());
    let file = step.file.take().expect("the stage reads its file");
    let (name, label) = (file.input.location.file_name(), file.input.label);
    let read = read_input(name, &file.bytes, &file.sibling, label);
    let input = read.map_err(|error| unusable(&error))?;
    let hints = hints(&file.input, input.mesh.space);
    drop(file);
    let triangles = &input.mesh.triangles;
    let prepared = prepare(
        &input.positions_to_match(),
        triangles,
        &hints,
        &step.settings,
    );
    let mut prepared = prepared.map_err(|error| unusable(&error))?;
    (prepared.surface.defects).retain(|defect| input.origin.is_fault_of_file(defect));
    keep(step, prepared);
    step.set(input.mesh);
    Ok(())
}

pub(crate) fn keep(step: &mut Step, prepared: Prepared) {
    let (report, surface) = (&mut step.report, &prepared.surface);
    report.vertices = surface.surface_vertex.len() as u64;
    report.repairs = surface.defects.iter().map(ToString::to_string).collect();
    report.survey = schema::ShapeSummary::from(prepared.summary).encode_to_vec();
    step.set(prepared.surface);
    step.set(prepared.scan);
}

fn hints(input: &Input, space: Space) -> Hints {
    let landmarks = input.landmarks.iter().map(|given| {
        let landmark = Landmark {
            scan: None,
            label: given.label.clone(),
            position: given.position,
            space: (given.is_ras).map(|is_ras| if is_ras { Space::Ras } else { Space::Lps }),
        };
        (given.label.clone(), landmark.position_in(space))
    });
    Hints {
        mirror: input.mirror,
        keeps_side: input.mirror || input.keeps_side,
        landmarks: landmarks.collect(),
        has_exact_landmarks: input.has_exact_landmarks,
        other_ends: (input.other_ends.iter())
            .filter_map(|(label, point)| Some((label.clone(), template_point(point)?)))
            .collect(),
    }
}
