//! Writes the tests' sample files into a corpus folder for each fuzz target.

#[path = "../tests/formats/encodings.rs"]
mod encodings;
#[path = "../tests/formats/samples.rs"]
mod samples;
#[path = "../tests/formats/scan_samples.rs"]
mod scan_samples;

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let corpus = env::args_os()
        .nth(1)
        .ok_or_else(|| io::Error::other("usage: fuzz_seeds CORPUS"))?;
    for (name, bytes) in samples::all() {
        let folder =
            PathBuf::from(&corpus).join(match name.rsplit('.').next().unwrap_or_default() {
                "glb" => "gltf",
                "vtu" => "vtp",
                "nii" => "nifti",
                "nhdr" => "nrrd",
                "mha" | "mhd" => "meta_image",
                "mgz" => "mgh",
                "gii" => "gifti",
                "white" => "freesurfer",
                "asc" => "pts",
                target => target,
            });
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(name), bytes)?;
    }
    Ok(())
}
