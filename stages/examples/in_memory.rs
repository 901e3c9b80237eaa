//! The stages of a default run on a folder of scans, with no gRPC, no store and no checkpoints.
//! `scripts/benchmark.py` holds it against a real run, to show what those cost.

use std::error::Error;

use isomush_matching::{Hints, Settings, prepare};
use isomush_stages::{InMemory, Stopping};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args().nth(1).ok_or("usage: in_memory FOLDER")?;
    let files = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut files = files.collect::<std::io::Result<Vec<_>>>()?;
    files.sort();
    let (hints, settings, mut shapes) = (Hints::default(), Settings::default(), Vec::new());
    for file in files {
        let (name, bytes) = (file.to_string_lossy(), std::fs::read(&file)?);
        let mesh = isomush_formats::read_mesh(&name, &bytes, &|_| None)?;
        shapes.push(prepare(
            &mesh.positions,
            &mesh.triangles,
            &hints,
            &settings,
        )?);
    }
    let run = InMemory::new(&shapes, settings, Stopping::DEFAULT).finished();
    println!("matched {} scans", run.findings().len());
    Ok(())
}
