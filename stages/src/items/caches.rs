//! The values that are caches alone, and M.

use isomush_matching::{Links, Placed, Sampled, Settings, State, Universe};
use isomush_store::schema;
use serde::{Deserialize, Serialize};

use super::valid;
use crate::{DecodeError, Encoded, Item, Keeping};

/// Stores a type field by field. When it changes, so must `METHOD`.
macro_rules! cache {
    ($type:ty, $name:literal, $keeping:ident) => {
        impl Item for $type {
            const NAME: &'static str = $name;
            const KEEPING: Keeping = Keeping::$keeping;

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

cache!(Links, "links", Carried);
cache!(Placed, "placement", Carried);
cache!(State, "state", Carried);
cache!(Sampled, "sampled", OfEachScan);
cache!(CloseFit, "refined", OfEachScan);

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
