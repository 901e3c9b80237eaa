//! `isomush inspect`

use std::fmt;

use isomush_formats::{RawMesh, canonical_labels};
use isomush_geometry::{Defect, inspect};
use isomush_stages::{InputMesh, Origin};
use isomush_store::Location;
use nalgebra::Vector3;
use serde::Serialize;

use crate::exit::{Exit, Failure};
use crate::output::{counted, say};
use crate::reader::Reader;

/// Show what is in scans' files, what is wrong with them and what a run would repair
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush inspect skull.ply
  isomush inspect scans/ --json")]
pub(crate) struct Args {
    /// Meshes, point clouds or segmentations, or folders of them; paths or URLs
    #[arg(value_name = "FILE", required = true)]
    files: Vec<Location>,
    /// What to take from segmentations: a value, a segment's name, or several such as 1,2
    /// [default: all that is not zero]
    #[arg(long, value_name = "LABELS", allow_negative_numbers = true, value_parser = canonical_labels)]
    label: Option<String>,
    /// Print one JSON object for each file, on a line of its own
    #[arg(long)]
    json: bool,
}

/// The fields are documented, and scripts rely on them.
#[derive(Serialize)]
struct Inspection {
    file: Location,
    kind: Origin,
    vertices: usize,
    triangles: usize,
    area: f64,
    defects: Vec<Described>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Described {
    #[serde(flatten)]
    defect: Defect,
    description: String,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let reader = Reader::new()?;
    let mut exit = Exit::Done;
    for file in args.files.iter().flat_map(|root| reader.meshes_at(root)) {
        let input = reader.input(&file, args.label.as_deref());
        for warning in input.iter().flat_map(|it| &it.reading.warnings) {
            tracing::warn!("{file}: {warning}");
        }
        match input.map(|input| Inspection::of(&file, &input)) {
            Ok(found) if args.json => say(serde_json::to_string(&found).expect("plain data"))?,
            Ok(found) => say(found)?,
            Err(failure) => {
                tracing::error!("{failure}");
                if args.json {
                    say(serde_json::json!({"file": file, "error": failure.to_string()}))?;
                }
                exit = failure.exit;
            }
        }
    }
    Ok(exit)
}

impl Inspection {
    fn of(file: &Location, input: &InputMesh) -> Self {
        let (mesh, kind) = (&input.mesh, input.origin);
        let describe = |defect: Defect| Described {
            description: defect.to_string(),
            defect,
        };
        let mut defects = inspect(&mesh.positions, &mesh.triangles);
        defects.retain(|defect| kind.is_fault_of_file(defect));
        Self {
            file: file.clone(),
            kind,
            vertices: mesh.positions.len(),
            triangles: mesh.triangles.len(),
            area: area(mesh),
            defects: defects.into_iter().map(describe).collect(),
            warnings: input.reading.warnings.clone(),
        }
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Six significant digits, whatever the file's units.
        let decimals = (5.0 - self.area.log10().floor()).clamp(0.0, 30.0) as usize;
        let decimals = if self.area > 0.0 { decimals } else { 0 };
        write!(
            f,
            "{}: {} vertices, {}, area {:.decimals$}",
            self.file,
            self.vertices,
            counted(self.triangles, "triangle"),
            self.area
        )?;
        f.write_str(match self.kind {
            Origin::Mesh => "",
            Origin::PointCloud => "\n  a point cloud: the triangles were made between its points",
            Origin::Segmentation => "\n  a segmentation: the surface was extracted from it, in LPS",
        })?;
        if self.defects.is_empty() {
            f.write_str("\n  no defects")?;
        }
        (self.defects.iter()).try_for_each(|defect| write!(f, "\n  {}", defect.description))
    }
}

/// Of the triangles whose corners are finite.
fn area(mesh: &RawMesh) -> f64 {
    let areas = mesh.triangles.iter().map(|triangle| {
        let [a, b, c] = triangle.map(|vertex| Vector3::from(mesh.positions[vertex as usize]));
        (b - a).cross(&(c - a)).norm() / 2.0
    });
    areas.filter(|area| area.is_finite()).sum()
}
