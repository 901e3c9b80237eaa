//! A table to review the matches by.

use crate::collection::csv_row;
use crate::error::Result;
use crate::quality::{Assessment, assess, measure};
use crate::{Collection, Destination};

/// `quality.csv`, with a row for each matched scan.
pub fn export_quality(collection: &Collection, out: &Destination) -> Result<()> {
    let file = out.claim("quality.csv")?;
    out.check_claims()?;
    let measured = measure(collection, &collection.scans())?;
    let mut table = file.open()?;
    for (at, scan) in assess(&collection.run, &measured)?.iter().enumerate() {
        let (headings, cells): (Vec<_>, Vec<_>) = cells(scan).into_iter().unzip();
        if at == 0 {
            table.append(&csv_row(headings.into_iter().map(String::from)))?;
        }
        table.append(&csv_row(cells))?;
    }
    table.finish()
}

fn cells(it: &Assessment<'_>) -> [(&'static str, String); 20] {
    let (scan, quality) = (it.scan, it.quality.unwrap_or_default());
    let (found, verdict) = (&scan.finding, scan.verdict.as_ref());
    let in_units = |value: f32, power: i32| {
        ((f64::from(value) * quality.scale.powi(power)) as f32).to_string()
    };
    let rounded = |value: Option<f32>| value.map_or(String::new(), |it| format!("{it:.3}"));
    [
        ("scan", scan.name().to_owned()),
        ("confidence", rounded(found.confidence)),
        ("doubtful", found.is_doubtful().to_string()),
        (
            "reason",
            found.doubt.map_or(String::new(), |it| it.to_string()),
        ),
        ("mean_distance", in_units(quality.mean_distance, 1)),
        ("max_distance", in_units(quality.max_distance, 1)),
        ("stretch", rounded(Some(quality.stretch))),
        ("flipped_triangles", quality.flipped_triangles.to_string()),
        ("unmatched", rounded(Some(found.unmatched))),
        ("missing", rounded(Some(quality.missing))),
        ("size", in_units(quality.size, 1)),
        ("area", in_units(1.0, 2)),
        (
            "volume",
            quality.volume.map_or(String::new(), |it| in_units(it, 3)),
        ),
        ("mirrored", scan.is_mirrored().to_string()),
        ("unusual", it.unusual().is_some().to_string()),
        ("deviations", rounded(it.standing_out.map(|it| it.0))),
        ("warnings", it.warnings.join(" | ")),
        ("repairs", found.repairs.join(" | ")),
        (
            "verdict",
            verdict.map_or("", |it| it.decision.name()).to_owned(),
        ),
        ("note", verdict.map_or("", |it| &it.note).to_owned()),
    ]
}
