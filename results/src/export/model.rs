//! The statistical shape model, as files.

use isomush_reduce::Extent;
use isomush_store::ScanRecord;

use super::effects::EffectFiles;
use super::model_meshes::ModelMeshes;
use crate::collection::csv_row;
use crate::error::Result;
use crate::model::{Model, Worth, add_multiple, along_normals};
use crate::palette::UNMATCHED;
use crate::{Collection, Destination, Output, Study, npy, some_of};

/// The Procrustes mean, the modes, their variances, each scan's scores and aligned mesh, and all
/// that the `study` asks for. Rejected scans have no part in it.
pub fn export_model(collection: &Collection, study: &Study, out: &Destination) -> Result<()> {
    let (options, all) = (study.options, collection.scans());
    let (rejected, kept): (Vec<usize>, Vec<usize>) =
        (0..all.len()).partition(|&at| all[at].is_rejected());
    let claim_each = |scans: &[usize], folder: &str, extension: &str| {
        out.claim_all((scans.iter()).map(|&at| format!("{folder}/{}.{extension}", all[at].name())))
    };
    let aligned = claim_each(&kept, "aligned", "ply")?;
    let transforms = claim_each(&kept, "transforms", "txt")?;
    let only_scored = Vec::from_iter(study.only_scored.iter().copied());
    let residuals = ["npy", "vtp"].map(|it| claim_each(&only_scored, "residuals", it));
    let [residuals, residual_meshes] = residuals;
    let (residuals, residual_meshes) = (residuals?, residual_meshes?);
    let names = [
        "mean.ply",
        "mean.npy",
        "modes.npy",
        "variances.csv",
        "scores.csv",
    ];
    let [mean_mesh, mean, modes, variances, scores] = names.map(|name| out.claim(name));
    let (mean_mesh, mean, modes) = (mean_mesh?, mean?, modes?);
    let (variances, scores) = (variances?, scores?);
    let evaluation = options
        .evaluate
        .then(|| out.claim("evaluation.csv"))
        .transpose()?;
    let shown = (options.mode_reach).map_or(0, |_| options.modes.min(study.members.len() - 1));
    let sides = |mode| ["minus", "plus"].map(|side| format!("modes/pc{mode}-{side}.ply"));
    let mode_meshes = out.claim_all((1..=shown).flat_map(sides))?;
    let effects = EffectFiles::claim(study, out)?;
    out.check_claims()?;

    let mut model = Model::of(collection, options, study.members.clone())?;
    if let Some(file) = evaluation {
        file.write(evaluation_table(
            &model.evaluate(collection.run.parameters().seed)?,
        ))?;
    }
    let meshes = ModelMeshes::of(collection, &model)?;
    let (count, vertices) = (model.modes.rows(), model.mean.len() / 3);
    meshes.write_ply(&mean_mesh, &model.mean, None)?;
    mean.write(npy::array(&[vertices, 3], meshes.scaled(&model.mean)))?;
    modes.write(npy::array(
        &[count, vertices, 3],
        model.modes.entries().iter().copied(),
    ))?;
    variances.write(variance_table(&model))?;
    write_modes(
        &model,
        options.mode_reach.unwrap_or(0.0),
        &meshes,
        &mode_meshes,
    )?;

    let mut table = scores.open()?;
    let columns = ["scan", "size", "confidence", "doubtful"].map(String::from);
    let headings = (1..=count).map(|mode| format!("pc{mode}"));
    table.append(&csv_row(columns.into_iter().chain(headings)))?;
    for ((&at, file), transform) in kept.iter().zip(&aligned).zip(&transforms) {
        let (shape, scores) = model.scan(at)?;
        let shown = |(&colour, share)| if share > 0.0 { colour } else { UNMATCHED };
        let greyed =
            (model.own_shares(at)?).map(|it| meshes.colours.iter().zip(it).map(shown).collect());
        meshes.write_ply(file, &shape, greyed)?;
        let matrix = model.alignment(at, &shape);
        let line =
            |row| Vec::from_iter(matrix.row(row).iter().map(f64::to_string)).join(" ") + "\n";
        transform.write((0..4).map(line).collect::<String>())?;
        let scores = meshes.scaled(&scores).into_iter().map(|it| it.to_string());
        table.append(&csv_row(
            facts(all[at], model.sizes[at]).into_iter().chain(scores),
        ))?;
    }
    table.finish()?;
    for ((&at, array), mesh) in only_scored.iter().zip(&residuals).zip(&residual_meshes) {
        write_residuals(&mut model, at, &meshes, [array, mesh])?;
    }
    warn_of_gaps(collection, &model);
    let advice = match options.skip_doubtful {
        true => "; they have scores, and are not in the model",
        false => "; --skip-doubtful keeps those out of the model",
    };
    Collection::warn_of_doubtful(kept.iter().map(|&at| all[at]), advice);
    if !rejected.is_empty() {
        let names = some_of(&Vec::from_iter(rejected.iter().map(|&at| all[at].name())));
        tracing::info!(target: "isomush", "Left out as rejected: {names}.");
    }
    effects.write(collection, &mut model, &meshes)
}

/// Two `files` for each mode. One that the scans lack, as copies make them, is the mean.
fn write_modes(
    model: &Model,
    reach: f32,
    meshes: &ModelMeshes<'_>,
    files: &[Output],
) -> Result<()> {
    for (at, file) in files.iter().enumerate() {
        let (mode, sign, mut shape) = (at / 2, [-1.0, 1.0][at % 2], model.mean.clone());
        if let Some(variance) = model.variances.get(mode) {
            add_multiple(
                &mut shape,
                sign * reach * variance.sqrt(),
                model.modes.row(mode),
            );
        }
        meshes.write_ply(file, &shape, None)?;
    }
    Ok(())
}

/// How far each vertex of a scan lies outside the model's nearest shape; NaN where the scan lacks it.
fn write_residuals(
    model: &mut Model,
    at: usize,
    meshes: &ModelMeshes<'_>,
    [array, mesh]: [&Output; 2],
) -> Result<()> {
    let (shape, scores) = model.scan(at)?;
    let (nearest, mut left) = (model.shape_of(&scores), shape.clone());
    add_multiple(&mut left, -1.0, &nearest);
    let mut residuals = meshes.scaled(&along_normals(&nearest, meshes.faces, &left));
    let shares = model.own_shares(at)?.into_iter().flatten();
    (residuals.iter_mut().zip(shares).filter(|it| it.1 == 0.0)).for_each(|it| *it.0 = f32::NAN);
    meshes.write_vtp(mesh, &shape, &[("residual", &residuals)])?;
    array.write(npy::array(&[residuals.len()], residuals))
}

fn warn_of_gaps(collection: &Collection, model: &Model) {
    if let incomplete @ 1.. = model.incomplete() {
        tracing::warn!(
            "a part of the template is missing from {incomplete} of the scans; each was aligned by \
             what it has, and the rest, grey in aligned/, was filled from the model"
        );
    }
    if collection.run.parameters().extent == Extent::Partial && !Model::fills(collection) {
        tracing::warn!(
            "an earlier release made this run, and its model counts the template's shape wherever \
             a scan is cut off; in a new run, those regions are filled from the model"
        );
    }
}

fn evaluation_table(rows: &[Worth]) -> Vec<u8> {
    let mut table =
        csv_row(["modes", "compactness", "generalisation", "specificity"].map(String::from));
    for it in rows {
        let numbers = [
            it.modes as f32,
            it.compactness,
            it.generalisation,
            it.specificity,
        ];
        table.extend(csv_row(numbers.map(|number| number.to_string())));
    }
    table
}

fn facts(scan: &ScanRecord, size: f64) -> [String; 4] {
    [
        scan.name().to_owned(),
        (size as f32).to_string(),
        format!("{:.3}", scan.finding.confidence.unwrap_or(f32::NAN)),
        u8::from(scan.finding.is_doubtful()).to_string(),
    ]
}

fn variance_table(model: &Model) -> Vec<u8> {
    let mut table = csv_row(["mode", "variance", "share", "cumulative_share"].map(String::from));
    let mut so_far = 0.0;
    for (mode, &variance) in (1..).zip(&model.variances) {
        let share = variance / model.total_variance;
        so_far += share;
        let variance = f64::from(variance) * model.unit * model.unit;
        let numbers = [mode as f32, variance as f32, share, so_far.min(1.0)];
        table.extend(csv_row(numbers.map(|number| number.to_string())));
    }
    table
}
