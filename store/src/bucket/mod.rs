//! The clients of the clouds, and what object_store's lack.

mod aws_profile;
mod connect;
mod failure;
mod odd_keys;
mod transport;
mod variables;

pub(crate) use connect::connect;
pub use failure::with_certificate_advice;
pub(crate) use failure::{Cause, Failure};
pub(crate) use odd_keys::true_key;
pub(crate) use variables::Variables;
