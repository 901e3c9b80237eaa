//! The values that are caches alone, and M.

use isomush_matching::{Links, Placed, Sampling, Settings, State, Universe};
use isomush_store::schema;
use serde::{Deserialize, Serialize};

use super::valid;
use crate::{DecodeError, Encoded, Item, Keeping};

/// Carries a type, field by field. When it changes, so must `METHOD`.
macro_rules! cache {
    ($type:ty, $name:literal) => {
        impl Item for $type {
            const NAME: &'static str = $name;
            const KEEPING: Keeping = Keeping::Carried;

            fn encode(&self) -> Encoded {
                Encoded {
                    result: None,
                    cache: Some(isomush_store::encode(self)),
                }
            }

            fn decode(stored: Encoded, _: &Settings) -> Result<Self, DecodeError> {
                let decoded = isomush_store::decode(&valid(stored.cache, "cache")?, $name);
                decoded.map_err(|error| DecodeError::Encoding(error.to_string()))
            }
        }
    };
}

cache!(Links, "links");
cache!(Placed, "placement");
cache!(State, "state");
cache!(Sampling, "sampling");
cache!(CloseFit, "refined");

/// A placement once it is refined.
#[derive(Serialize, Deserialize)]
pub(crate) struct CloseFit(pub(crate) Placed);

impl Item for Universe {
    const NAME: &'static str = schema::kind::UNIVERSE;
    const KEEPING: Keeping = Keeping::Shared;

    fn decode(stored: Encoded, _: &Settings) -> Result<Self, DecodeError> {
        let sum = stored.message::<schema::Sum>()?.unpack();
        Ok(Self::from_sum(&valid(sum, "sum")?))
    }
}
