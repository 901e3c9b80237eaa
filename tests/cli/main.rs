//! End to end, through the binary. Every test makes its own scans, and talks only to loopback.

mod add;
mod bad_input;
mod clouds;
mod cluster;
mod cohorts;
mod compare;
mod faulty_workers;
mod fixtures;
mod groups;
mod images;
mod inspect;
mod landmarks;
mod late_workers;
mod listing;
mod matching;
mod mend;
mod prune;
mod results;
mod resume;
mod sandbox;
mod service;
mod storage;
mod transfer;
mod tutorial;
