//! End to end, through the binary. Every test makes its own scans, and talks only to loopback.

mod add;
mod bad_files;
mod bad_input;
mod bucket_results;
mod clouds;
mod cluster;
mod cohorts;
mod compare;
mod exact_landmarks;
mod faulty_workers;
mod fixtures;
mod groups;
mod identity;
mod images;
mod inspect;
mod interrupted;
mod landmarks;
mod late_workers;
mod listing;
mod matching;
mod mend;
#[path = "../../store/tests/store/mock_s3.rs"]
mod mock_s3;
mod overlap;
mod own_mesh;
mod prune;
mod results;
mod resume;
mod sandbox;
mod service;
mod storage;
mod strangers;
mod thresholded;
mod transfer;
mod tutorial;
mod values;
