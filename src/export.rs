//! `isomush export`

use std::path::PathBuf;

use isomush_results::{
    Collection, Destination, ResultsError, export_arrays, export_maps, export_meshes, export_model,
    export_quality, export_surfaces, export_universe, export_values, export_wrapped,
};
use isomush_store::Location;

use crate::destination::{AnyFormat, BaseFlag, ForceFlag, ShardFlag, wrote};
use crate::exit::{Exit, Failure};
use crate::output::say;
use crate::study_flags::StudyFlags;

/// Write a run's results as files
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush export meshes run --out meshes
  isomush export maps run --pairs pairs.txt --out maps
  isomush export meshes s3://bucket/run --out s3://bucket/meshes --shard 0/8")]
pub(crate) struct Args {
    #[command(subcommand)]
    what: What,
}

#[derive(clap::Subcommand)]
enum What {
    /// NAME.txt for each scan: line u is its vertex at universe point u, or -1
    #[command(after_help = "\
Examples:
  isomush export universe run --out universe
  isomush export universe s3://bucket/run --out for-matlab --one-based")]
    Universe {
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        base: BaseFlag,
    },
    /// A__B.txt for each pair: line v is the vertex of B that matches vertex v of A, or -1
    #[command(after_help = "Examples:\n  isomush export maps run --pairs pairs.txt --out maps")]
    Maps {
        #[command(flatten)]
        common: Common,
        /// A text file with two scan names on each line
        #[arg(long, value_name = "FILE")]
        pairs: PathBuf,
        #[command(flatten)]
        base: BaseFlag,
    },
    /// Each scan in the template's triangulation with matching colours, or in one scan's own mesh
    #[command(after_help = "\
Examples:
  isomush export meshes run --out meshes
  isomush export meshes run --out meshes --format glb
  isomush export meshes run --out meshes --from hero --format obj")]
    Meshes {
        #[command(flatten)]
        common: Common,
        /// The files' format
        #[arg(long, default_value = "ply")]
        format: AnyFormat,
        /// Give each scan this one's vertices, polygons, UVs and material, on its full surface
        #[arg(long, value_name = "NAME")]
        from: Option<String>,
        /// Take the polygons and the paint from this copy of that scan
        #[arg(long, value_name = "FILE", requires = "from")]
        mesh: Option<PathBuf>,
    },
    /// Each scan as it was read, in its own coordinates and numbering: for an image, the extracted surface
    #[command(after_help = "Examples:\n  isomush export surfaces run --out surfaces")]
    Surfaces {
        #[command(flatten)]
        common: Common,
    },
    /// Each scan's own measurements at the common points: NAME.csv, with a row for each vertex of
    /// `export meshes`
    #[command(
        after_help = "Examples:\n  isomush export values run --values thickness --out gathered"
    )]
    Values {
        #[command(flatten)]
        common: Common,
        /// A folder with NAME.csv for each scan, which has a row of numbers for each of its vertices
        #[arg(long, value_name = "FOLDER")]
        values: Location,
    },
    /// A shape model: the Procrustes mean, PCA modes and variances, each scan's scores and aligned mesh
    #[command(after_help = "\
Examples:
  isomush export model run --out model
  isomush export model run --out model --modes 20 --skip-doubtful
  isomush export model run --out model --groups groups.csv
  isomush export model run --out model --table study.csv --regress age --adjust sex --evaluate")]
    Model {
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        study: StudyFlags,
    },
    /// quality.csv: each scan's confidence, distances, size, warnings and verdict, and whether it is unusual
    #[command(after_help = "Examples:\n  isomush export quality run --out quality")]
    Quality {
        #[command(flatten)]
        common: Common,
    },
    /// U, Q, the bases, the eigenvalues and the barycentric maps, as .npy files for NumPy
    #[command(after_help = "Examples:\n  isomush export arrays run --out arrays")]
    Arrays {
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        base: BaseFlag,
    },
}

#[derive(clap::Args)]
struct Common {
    /// The run's folder or URL
    run: Location,
    /// The folder or URL to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    shard: ShardFlag,
    #[command(flatten)]
    force: ForceFlag,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let (What::Universe { common, .. }
    | What::Maps { common, .. }
    | What::Meshes { common, .. }
    | What::Surfaces { common }
    | What::Values { common, .. }
    | What::Model { common, .. }
    | What::Quality { common }
    | What::Arrays { common, .. }) = &args.what;
    let collection = &Collection::open(&common.run)?;
    let out =
        (collection.destination(&common.out, common.force.existing())?).sharded(common.shard.shard);
    let files = write(&args.what, collection, out)?;
    wrote(files, &common.out)
}

/// Gives the number of files written.
fn write(what: &What, collection: &Collection, out: Destination) -> Result<usize, Failure> {
    let files: Result<usize, ResultsError> = match what {
        What::Universe { base, .. } => {
            out.fill(|out| export_universe(collection, base.base(), out))
        }
        What::Maps { pairs, base, .. } => {
            out.fill(|out| export_maps(collection, pairs, base.base(), out))
        }
        What::Meshes {
            format,
            from: Some(from),
            mesh,
            ..
        } => {
            let (copy, format) = (mesh.as_deref(), (*format).into());
            (out.sparing(copy)).fill(|out| export_wrapped(collection, from, copy, format, out))
        }
        What::Meshes { format, .. } => {
            out.fill(|out| export_meshes(collection, (*format).into(), out))
        }
        What::Surfaces { .. } => out.fill(|out| export_surfaces(collection, out)),
        What::Values { values, .. } => out.fill(|out| export_values(collection, values, out)),
        What::Quality { .. } => out.fill(|out| export_quality(collection, out)),
        What::Arrays { base, .. } => out.fill(|out| export_arrays(collection, base.base(), out)),
        What::Model { study: flags, .. } => {
            let study = flags.plan(collection)?;
            study.description().into_iter().try_for_each(say)?;
            (out.sparing(flags.file())).fill(|out| export_model(collection, &study, out))
        }
    };
    Ok(files?)
}
