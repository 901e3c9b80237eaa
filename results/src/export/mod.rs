//! A run's results as files. Each function returns how many it wrote.

mod arrays;
mod groups;
mod indices;
mod meshes;
mod model;
mod surfaces;
mod wrapped;

pub use arrays::export_arrays;
pub use indices::{export_maps, export_universe};
pub use meshes::export_meshes;
pub use model::export_model;
pub use surfaces::export_surfaces;
pub use wrapped::export_wrapped;
