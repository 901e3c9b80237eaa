//! The values that are caches alone, and the sums.

use std::sync::OnceLock;

use isomush_matching::{
    Atlas, Draft, Links, MeanTemplate, Placement, Sampled, Settings, State, Universe,
};
use isomush_reduce::FixedSum;
use isomush_store::schema::{self, Message};
use serde::{Deserialize, Serialize};

use crate::{Encoded, Item, Keeping};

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

            fn decode(stored: Encoded, _: &Settings) -> Option<Self> {
                isomush_store::decode(&stored.cache?, $name).ok()
            }
        }
    };
}

cache!(Atlas, "atlas", Shared);
cache!(Links, "links", Carried);
cache!(Placement, "placement", Carried);
cache!(State, "state", Carried);
cache!(FirstDraft, "first", Carried);
cache!(Sampled, "sampled", OfEachScan);
cache!(Draft, "draft", OfEachScan);

/// A draft that only the next stage reads.
#[derive(Serialize, Deserialize)]
pub(crate) struct FirstDraft(pub(crate) Draft);

impl Item for Universe {
    const NAME: &'static str = schema::kind::UNIVERSE;
    const KEEPING: Keeping = Keeping::Shared;

    fn decode(stored: Encoded, _: &Settings) -> Option<Self> {
        Some(Self::from_sum(&stored.message::<schema::Sum>()?.unpack()?))
    }
}

/// The sum of the scans' drafts, and the mean template that is made from it on first use.
pub(crate) struct DraftSum {
    sum: FixedSum,
    mean: OnceLock<MeanTemplate>,
}

impl DraftSum {
    pub(crate) fn new(sum: FixedSum) -> Self {
        Self {
            sum,
            mean: OnceLock::new(),
        }
    }

    pub(crate) fn mean_template(&self, atlas: &Atlas) -> &MeanTemplate {
        self.mean
            .get_or_init(|| MeanTemplate::new(atlas, &self.sum))
    }
}

impl Item for DraftSum {
    const NAME: &'static str = "drafts";
    const KEEPING: Keeping = Keeping::Shared;

    fn encode(&self) -> Encoded {
        Encoded {
            result: None,
            cache: Some(schema::Sum::from(&self.sum).encode_to_vec().into()),
        }
    }

    /// The coordinator stores it as it does M, and a step as a cache.
    fn decode(stored: Encoded, _: &Settings) -> Option<Self> {
        let sum = schema::Sum::decode(stored.cache.or(stored.result)?).ok()?;
        Some(Self::new(sum.unpack()?))
    }
}
