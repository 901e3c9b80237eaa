//! The stages of a run, each declared once.
//!
//! A [`Stage`] says what it reads and writes, which scans it takes, what it computes for each, and
//! what the coordinator makes of the results. [`STAGES`] puts them in order. The coordinator, the
//! worker, the progress bar and [`InMemory`] know no stage by name: they follow that table.
//!
//! To add a stage, write its file in `table/` and give it a line in [`STAGES`]. If it stores a new
//! kind of value, implement [`Item`] for that in the same file.

mod advance;
mod in_memory;
mod input;
mod item;
mod items;
mod settings;
mod stage;
mod step;
mod sum;
mod table;

pub use advance::{PassResults, advance, current, recompute, start_over};
pub use in_memory::InMemory;
pub use input::{Footprint, InputError, InputMesh, Origin, read_input};
pub use isomush_matching::{INSTRUCTION_SETS, METHOD, instruction_set};
pub use item::{DecodeError, Encoded, Item, Keeping, Kind, Value, Values, kind};
pub use items::{Assignment, SampleBasis, stored_point, stored_quality};
pub use settings::{Stopping, settings};
pub use stage::Stage;
pub use step::{InputFile, Others, StageError, Step};
pub use sum::Sum;
pub use table::prepare::position_on;
pub use table::{MARKED_SCANS, RETIRED_STAGES, STAGES, in_order, progress, stage_named};
