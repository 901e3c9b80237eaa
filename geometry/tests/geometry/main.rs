//! Tests of the crate's public functions, on meshes made here.

mod arbitrary;
mod checks;
mod decimate;
mod isosurface;
mod pieces;
mod point_index;
mod reconstruct;
mod repair;
mod synthetic;
mod zoo;
