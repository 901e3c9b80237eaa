//! The kinds of start.

use serde::{Deserialize, Serialize};

use crate::fit::Search;

/// The kind of start that suits a collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Route {
    /// Extremities and eigenfunctions, for shapes in any pose.
    Spectral,
    /// Closest points, for nearly rigid shapes whose spectra are unreliable.
    Rigid,
    /// Nearly rigid patches, for parts, for scans of another topology, and wherever the others
    /// fail. A whole run takes this route only if its scans are parts, and calls it `partial`.
    Patches,
}

impl Route {
    pub(crate) fn search(self) -> Search {
        if self == Self::Rigid {
            Search::Everywhere
        } else {
            Search::Near
        }
    }
}

/// From the words that a run stores. Those of another method stand for the usual route.
impl From<&str> for Route {
    fn from(words: &str) -> Self {
        let mut others = [Self::Rigid, Self::Patches].into_iter();
        (others.find(|route| route.to_string() == words)).unwrap_or(Self::Spectral)
    }
}

impl std::fmt::Display for Route {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Spectral => "spectral",
            Self::Rigid => "rigid",
            Self::Patches => "partial",
        })
    }
}
