//! `isomush demo`

use std::path::{Path, PathBuf};

use clap::FromArgMatches;
use isomush_formats::{Appearance, Landmark, RawMesh, write_landmarks_csv, write_ply};
use isomush_geometry::synthetic::{Creature, Species, Specimen};
use isomush_geometry::{FileVertex, Geodesics};
use isomush_results::{
    Collection, EvalOptions, Existing, IndexBase, Output, Study, Truth, evaluate, report,
};
use isomush_store::Location;

use crate::destination::ForceFlag;
use crate::exit::{Exit, Failure};
use crate::flags::{MethodFlags, ResourceFlags};
use crate::inputs::InputFlags;
use crate::job::Job;
use crate::output::say;
use crate::{demo_cohort, summary};

const POSES: u64 = 6;
const VERTICES: usize = 3000;
const TRUTH_POINTS: usize = 500;
const LANDMARKS: usize = 8;

/// Make a small collection with known answers, match it, measure the error and write a report
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  isomush demo --out demo")]
pub(crate) struct Args {
    /// The folder for the scans, their true matches, the run and the report
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    force: ForceFlag,
    #[command(flatten)]
    resources: ResourceFlags,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let (out, existing) = (&args.out, args.force.existing());
    write_changed(out, &collection_files(), existing)?;
    let job = Job {
        inputs: InputFlags {
            filter: Default::default(),
            roots: vec![Location::of_path(&out.join("scans"))?],
            hints: Default::default(),
            strict: true,
        },
        run: Location::of_path(&out.join("run"))?,
        parameters: Some(default_method().parameters()?),
        replace: false,
    };
    let did = job.run_here(&args.resources)?;
    let collection = Collection::open(&job.run)?;
    let truth = Truth::Lists {
        folder: out.join("truth"),
        base: IndexBase::Zero,
    };
    let error = evaluate(&collection, &truth, EvalOptions::default())?
        .dense
        .error;
    let page = (
        "report.html".to_owned(),
        report(
            &collection,
            &Study::plan(&collection, Default::default(), &Default::default())?,
            &[],
        )?
        .into_bytes(),
    );
    write_changed(out, &[page], existing)?;
    say(format!(
        "Mean error over all pairs: {error:.2}% of the square root of the area, along the surface.\n\
         Open {} in a browser to see the matches.",
        out.join("report.html").display()
    ))?;
    summary::conclude(&job.run, did, false)
}

/// The scans, their true matches, landmarks on the first, and the tutorial's groups.
fn collection_files() -> Vec<(String, Vec<u8>)> {
    let (fox, mut files) = (Creature::new(Species::Fox, TRUTH_POINTS), Vec::new());
    for pose in 1..=POSES {
        let specimen = fox.scan(pose, VERTICES);
        if pose == 1 {
            files.push(("fox1-landmarks.csv".to_owned(), extremities(&specimen)));
        }
        let truth: Vec<_> = specimen.truth.iter().map(|it| it.map(FileVertex)).collect();
        let mesh = RawMesh::new(specimen.positions, specimen.triangles);
        files.push((
            format!("scans/fox{pose}.ply"),
            write_ply(&mesh, &Appearance::default()),
        ));
        files.push((
            format!("truth/fox{pose}.txt"),
            IndexBase::Zero.lines(&truth).into_bytes(),
        ));
    }
    files.extend(demo_cohort::files(&fox));
    files
}

fn extremities(specimen: &Specimen) -> Vec<u8> {
    let landmark = |(vertex, number): (u32, u32)| Landmark {
        scan: None,
        label: format!("L{number}"),
        position: specimen.positions[vertex as usize],
        space: None,
    };
    let vertices = Geodesics::of(&specimen.mesh()).farthest_points(0, LANDMARKS);
    write_landmarks_csv(
        &vertices
            .into_iter()
            .zip(1..)
            .map(landmark)
            .collect::<Vec<_>>(),
    )
}

/// Leaves alone the files that are right already, so that the same command again resumes.
fn write_changed(
    folder: &Path,
    files: &[(String, Vec<u8>)],
    existing: Existing,
) -> Result<(), Failure> {
    let mut changed = Vec::new();
    for (name, bytes) in files {
        let path = folder.join(name);
        if !std::fs::read(&path).is_ok_and(|found| found == *bytes) {
            changed.push((Output::file(&path, existing)?, bytes));
        }
    }
    Ok(changed
        .iter()
        .try_for_each(|(file, bytes)| file.save(bytes))?)
}

fn default_method() -> MethodFlags {
    let command = <MethodFlags as clap::Args>::augment_args(clap::Command::new("defaults"));
    MethodFlags::from_arg_matches(&command.get_matches_from([""])).expect("all have defaults")
}
