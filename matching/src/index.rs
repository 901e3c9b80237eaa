//! The numberings that stages pass to each other. A file's own is [`isomush_geometry::FileVertex`].
//!
//! Algorithms that work on any mesh or matrix take plain numbers.

use serde::{Deserialize, Serialize};

macro_rules! index {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            /// Its place in a list.
            #[inline]
            pub fn at(self) -> usize {
                self.0 as usize
            }
        }

        impl From<$name> for u32 {
            #[inline]
            fn from(index: $name) -> Self {
                index.0
            }
        }
    };
}

index! {
    /// A vertex of a scan's working mesh. The template's vertices are those of the root.
    WorkingVertex
}

index! {
    /// One of a shape's mᵢ samples: a row of Φᵢ and of Pᵢ.
    Sample
}

index! {
    /// One of the d universe points: a row of M, and a column of Pᵢ.
    UniversePoint
}

impl WorkingVertex {
    /// Names what a mesh algorithm has found on a working mesh.
    pub(crate) fn list(vertices: impl IntoIterator<Item = u32>) -> Vec<Self> {
        vertices.into_iter().map(Self).collect()
    }
}
