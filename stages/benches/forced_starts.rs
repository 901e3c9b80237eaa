//! Does the confidence catch wrong scans? Takes collections: folders with `shapes/` and `truth/`.
//!
//! Each collection is finished three times. Each time another third of its scans is given its
//! runner-up seed, the most plausible wrong one, and no retry. Truth then says which are wrong, which
//! are right, and which are only damaged, as by a twisted head or two short legs swapped.

use std::error::Error;
use std::path::Path;

use isomush_geometry::Geodesics;
use isomush_matching::{Hints, Prepared, Settings, Template, candidates, prepare};
use isomush_stages::{InMemory, Stopping};

const TURNS: usize = 3;
const TRUTH_POINTS: usize = 250;
/// A scan is wrong if its mean geodesic error is above this share of √area.
const WRONG: f32 = 0.1;
/// It is right if its error is at most this much above that from its own best seed.
const SLACK: f32 = 0.01;

fn main() -> Result<(), Box<dyn Error>> {
    let mut totals = [[0; 2]; 3];
    for collection in std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
    {
        let counts = count(Path::new(&collection))?;
        report(&collection, counts);
        totals
            .as_flattened_mut()
            .iter_mut()
            .zip(counts.as_flattened())
            .for_each(|(total, count)| *total += count);
    }
    report("all", totals);
    Ok(())
}

fn report(name: &str, [right, damaged, wrong]: [[usize; 2]; 3]) {
    let flagged = |[passed, flagged]: [usize; 2]| format!("{flagged} of {}", passed + flagged);
    println!(
        "{name}: flagged {} wrong, {} damaged and {} right",
        flagged(wrong),
        flagged(damaged),
        flagged(right)
    );
}

/// By whether a scan is right, damaged or wrong, then by whether it is flagged.
fn count(collection: &Path) -> Result<[[usize; 2]; 3], Box<dyn Error>> {
    let files = std::fs::read_dir(collection.join("shapes"))?.map(|entry| Ok(entry?.path()));
    let mut files = files.collect::<std::io::Result<Vec<_>>>()?;
    files.sort();
    let (mut shapes, mut truths) = (Vec::new(), Vec::new());
    for file in &files {
        let mesh =
            isomush_formats::read_mesh(&file.to_string_lossy(), &std::fs::read(file)?, &|_| None)?;
        shapes.push(prepare(
            &mesh.positions,
            &mesh.triangles,
            &Hints::default(),
            &Settings::default(),
        )?);
        let truth = collection
            .join("truth")
            .join(file.with_extension("txt").file_name().ok_or("no name")?);
        truths.push(isomush_formats::read_indices(&std::fs::read(truth)?)?);
    }
    let sound = InMemory::new(&shapes, Settings::default(), Stopping::DEFAULT).until("zoomout");
    let root = shapes
        .iter()
        .position(|shape| *shape.scan.mesh() == sound.shared::<Template>().mesh)
        .ok_or("no root")?;
    let error = judge(&shapes[root], &truths[root]);
    let errors = |matched: &InMemory| -> Vec<f32> {
        (0..shapes.len())
            .map(|at| error(matched, [at, root], &truths[at]))
            .collect()
    };
    let unforced = errors(&sound.clone().finished());
    let mut counts = [[0; 2]; 3];
    for turn in 0..TURNS {
        let mut forced = sound.clone();
        for at in (turn..shapes.len()).step_by(TURNS).filter(|&at| at != root) {
            let runner_up = candidates(&shapes[at].scan, sound.shared())
                .into_iter()
                .nth(1);
            if let Some(runner_up) = runner_up {
                forced.set(at, runner_up);
            }
        }
        let matched = forced.finished();
        for ((error, best), flagged) in errors(&matched)
            .into_iter()
            .zip(&unforced)
            .zip(matched.findings().iter().map(|it| it.doubtful))
        {
            let class = if error > WRONG {
                2
            } else {
                usize::from(error > best + SLACK)
            };
            counts[class][usize::from(flagged)] += 1;
        }
    }
    Ok(counts)
}

/// The mean error of a scan's map to the root, given the scan's truth.
fn judge(root: &Prepared, truth: &[i64]) -> impl Fn(&InMemory, [usize; 2], &[i64]) -> f32 {
    let on_surface = |vertex: usize| root.surface.surface_vertex[vertex].expect("a finite vertex");
    let geodesics = Geodesics::of(&root.surface.mesh);
    let from_truth =
        |&vertex: &i64| Some(geodesics.distances(&[on_surface(usize::try_from(vertex).ok()?)]));
    let distances: Vec<_> = truth.iter().take(TRUTH_POINTS).map(from_truth).collect();
    move |matched, [from, to], truth| {
        let map = matched.dense_map(from, to);
        // A true point that either scan lacks is -1, and is not scored.
        let miss = |(far, &vertex): (&Option<Vec<f32>>, &i64)| {
            let (far, found) = (far.as_ref()?, map[usize::try_from(vertex).ok()?]);
            Some(found.map_or(1.0, |found| far[on_surface(found.0 as usize) as usize]))
        };
        let misses: Vec<f32> = distances.iter().zip(truth).filter_map(miss).collect();
        misses.iter().sum::<f32>() / misses.len() as f32
    }
}
