//! A run's results as files.

mod arrays;
mod effects;
mod indices;
mod meshes;
mod model;
mod model_meshes;
mod quality;
mod surfaces;
mod wrapped;

pub use arrays::export_arrays;
pub use indices::{export_maps, export_universe};
pub use meshes::export_meshes;
pub use model::export_model;
pub use quality::export_quality;
pub use surfaces::export_surfaces;
pub use wrapped::export_wrapped;
