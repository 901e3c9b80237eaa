//! Reads and repairs each scan, and computes its eigenbasis.

use isomush_formats::{FormatError, RawMesh, Space, landmark_at};
use isomush_geometry::Surface;
use isomush_matching::{Hints, Prepared, Scan, prepare};
use isomush_store::schema::{self, Message};
use isomush_store::{Input, Landmark};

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
    let (name, label) = (file.input.location.file_name(), file.input.label.as_deref());
    let read = read_input(name, &file.bytes, &file.sibling, label);
    let input = read.map_err(|error| unusable(&error))?;
    // Also for a scan that turns out to be unusable.
    step.report.reading = input.reading.encode_to_vec();
    let hints = hints(&file.input, &input.mesh).map_err(|error| unusable(&error))?;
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
    let frame = Some(schema::Frame {
        centre: prepared.surface.frame.centre.to_vec(),
        scale: prepared.surface.frame.scale,
        is_ras: input.mesh.space == Space::Ras,
    });
    step.report.reading = schema::Reading {
        frame,
        ..input.reading
    }
    .encode_to_vec();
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

/// Where a landmark lies in the coordinates of its scan's file.
pub fn position_on(mesh: &RawMesh, landmark: &Landmark) -> Result<[f64; 3], FormatError> {
    let [x, y, z] = landmark.position;
    match landmark.vertex {
        Some(vertex) => landmark_at(mesh, &landmark.label, vertex),
        None if landmark.is_ras == Some(mesh.space != Space::Ras) => Ok([-x, -y, z]),
        None => Ok([x, y, z]),
    }
}

fn hints(input: &Input, mesh: &RawMesh) -> Result<Hints, FormatError> {
    let landmarks =
        (input.landmarks.iter()).map(|it| Ok((it.label.clone(), position_on(mesh, it)?)));
    Ok(Hints {
        mirror: input.mirror,
        keeps_side: input.mirror || input.keeps_side,
        landmarks: landmarks.collect::<Result<_, FormatError>>()?,
        has_exact_landmarks: input.has_exact_landmarks,
        other_ends: (input.other_ends.iter())
            .filter_map(|(label, point)| Some((label.clone(), template_point(point)?)))
            .collect(),
    })
}
