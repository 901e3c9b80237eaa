//! `isomush inspect`

use std::fmt;

use isomush_formats::RawMesh;
use isomush_geometry::{Defect, inspect};
use isomush_store::Location;
use nalgebra::Vector3;
use serde::Serialize;

use crate::exit::{Exit, Failure};
use crate::output::{counted, say};
use crate::reader::Reader;

/// Show what is in mesh files, what is wrong with them and what a run would repair
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush inspect skull.ply
  isomush inspect scans/ --json")]
pub(crate) struct Args {
    /// Mesh files or folders of them; paths or URLs
    #[arg(value_name = "FILE", required = true)]
    files: Vec<Location>,
    /// Print one JSON object for each file, on a line of its own
    #[arg(long)]
    json: bool,
}

/// The fields are documented, and scripts rely on them.
#[derive(Serialize)]
struct Inspection {
    file: Location,
    vertices: usize,
    triangles: usize,
    area: f64,
    defects: Vec<Described>,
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
        match reader.mesh(&file).map(|mesh| Inspection::of(&file, &mesh)) {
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
    fn of(file: &Location, mesh: &RawMesh) -> Self {
        let describe = |defect: Defect| Described {
            description: defect.to_string(),
            defect,
        };
        let defects = inspect(&mesh.positions, &mesh.triangles);
        Self {
            file: file.clone(),
            vertices: mesh.positions.len(),
            triangles: mesh.triangles.len(),
            area: area(mesh),
            defects: defects.into_iter().map(describe).collect(),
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
