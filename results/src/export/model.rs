//! The statistical shape model, as files.

use isomush_formats::RawMesh;
use isomush_reduce::Extent;
use isomush_store::ScanRecord;

use super::groups::GroupFiles;
use crate::collection::csv_row;
use crate::error::Result;
use crate::mesh_format::coloured;
use crate::model::{Model, ModelOptions};
use crate::palette::{UNMATCHED, template_colours};
use crate::{Collection, Destination, Groups, MeshFormat, npy};

/// The Procrustes mean, the modes, their variances, and each scan's scores and aligned mesh; with
/// `groups`, their means and the differences between them too.
pub fn export_model(
    collection: &Collection,
    options: ModelOptions,
    groups: Option<&Groups>,
    out: &Destination,
) -> Result<()> {
    let aligned = out.claim_all(collection.file_names("aligned/", "ply"))?;
    let transforms = out.claim_all(collection.file_names("transforms/", "txt"))?;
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
    let members = options.members(collection)?;
    let group_files = groups.map(|groups| GroupFiles::claim(groups, &members, out));
    let group_files = group_files.transpose()?;
    out.check_claims()?;

    let mut model = Model::of(collection, options)?;
    let (template, unit) = (&collection.template, model.unit);
    let colours = template_colours(template);
    let paint = coloured(colours.clone());
    let space = collection.space()?;
    let mesh = |shape: &[f32]| {
        let point = |at: &[f32]| [0, 1, 2].map(|axis| f64::from(at[axis]) * unit);
        RawMesh {
            positions: shape.chunks_exact(3).map(point).collect(),
            triangles: template.faces.clone(),
            space,
        }
    };
    let (count, vertices) = (model.modes.rows(), template.points.len());
    let scaled = |value: f32| (f64::from(value) * unit) as f32;
    MeshFormat::Ply.write(&mean_mesh, &mesh(&model.mean), &paint)?;
    mean.write(npy::array(
        &[vertices, 3],
        model.mean.iter().map(|&it| scaled(it)),
    ))?;
    modes.write(npy::array(
        &[count, vertices, 3],
        model.modes.entries().iter().copied(),
    ))?;
    variances.write(variance_table(&model))?;

    let mut table = scores.open()?;
    let columns = ["scan", "size", "confidence", "doubtful"].map(String::from);
    let headings = (1..=count).map(|mode| format!("pc{mode}"));
    table.append(&csv_row(columns.into_iter().chain(headings)))?;
    for (number, (scan, file)) in collection.scans().into_iter().zip(&aligned).enumerate() {
        let (shape, scores) = model.scan(number)?;
        let greyed = model.own_shares(number)?.map(|shares| {
            let shown = |(&colour, share)| if share > 0.0 { colour } else { UNMATCHED };
            coloured(colours.iter().zip(shares).map(shown).collect())
        });
        MeshFormat::Ply.write(file, &mesh(&shape), greyed.as_ref().unwrap_or(&paint))?;
        let matrix = model.alignment(number, &shape);
        let line = |row| {
            format!(
                "{} {} {} {}\n",
                matrix[(row, 0)],
                matrix[(row, 1)],
                matrix[(row, 2)],
                matrix[(row, 3)]
            )
        };
        transforms[number].write((0..4).map(line).collect::<String>())?;
        let scores = scores.into_iter().map(|score| scaled(score).to_string());
        table.append(&csv_row(
            facts(scan, model.sizes[number]).into_iter().chain(scores),
        ))?;
    }
    table.finish()?;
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
    let advice = match options.skip_doubtful {
        true => "; they have scores, and are not in the model",
        false => "; --skip-doubtful keeps those out of the model",
    };
    Collection::warn_of_doubtful(collection.scans(), advice);
    group_files.map_or(Ok(()), |it| it.write(collection, &mut model, mesh))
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
