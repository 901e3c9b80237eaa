//! The objects of format 1 that hold results.

use bytes::Bytes;
use serde::Deserialize;

use super::decode;
use crate::schema::{self, Message, assignment::SampleBasis, kind, signed};
use crate::{Checksum, Key, Store, StoreError};

const PREFIX: &str = "format1/";
/// A scan's objects, in the order of their checksums in an [`Entry`].
const PARTS: [&str; 6] = [
    "source",
    "surface",
    "scan",
    "sampled",
    "draft",
    "registration",
];

/// A result of format 1. Its key, `format1/SCAN-KIND-OBJECT`, is the path of nothing.
pub(crate) struct Reference<'a> {
    scan: u32,
    kind: &'a str,
    /// The object that holds it or, for a scan's result, the one that lists the scan's objects.
    within: Key,
}

impl<'a> Reference<'a> {
    pub(super) const OF_A_SCAN: [&'static str; 5] = [
        kind::SOURCE,
        kind::SURFACE,
        kind::BASIS,
        kind::ASSIGNMENT,
        kind::FIT,
    ];

    pub(super) fn key(scan: u32, kind: &str, within: &Key) -> Key {
        Key(format!("{PREFIX}{scan:06}-{kind}-{within}"))
    }

    pub(crate) fn parse(key: &'a Key) -> Option<Self> {
        let mut words = key.0.strip_prefix(PREFIX)?.splitn(3, '-');
        Some(Self {
            scan: words.next()?.parse().ok()?,
            kind: words.next()?,
            within: Key(words.next()?.to_owned()),
        })
    }

    /// The result, as a message of the schema.
    pub(crate) async fn read(&self, store: &Store) -> Result<Bytes, StoreError> {
        let within = &self.within;
        let message = match self.kind {
            kind::TEMPLATE => {
                let bytes = store.get_as_stored(within).await?;
                let atlas: Atlas<'_> = decode(store, within, &bytes)?;
                let template = atlas
                    .converted()
                    .ok_or_else(|| store.undecodable(within, "it has no template"))?;
                template.encode_to_vec()
            }
            kind::UNIVERSE => {
                let (rows, cols, entries) =
                    decode(store, within, &store.get_as_stored(within).await?)?;
                let sum = schema::Sum {
                    rows,
                    cols,
                    entries,
                };
                sum.encode_to_vec()
            }
            _ => self.read_of_a_scan(store).await?,
        };
        Ok(message.into())
    }

    async fn read_of_a_scan(&self, store: &Store) -> Result<Vec<u8>, StoreError> {
        let (scan, within) = (self.scan, &self.within);
        let bytes = store.get_and_remember(within).await?;
        let listing: Listing<'_> = decode(store, within, &bytes)?;
        let entry = listing.entries.iter().find(|entry| entry.scan == scan);
        let part = match self.kind {
            kind::SOURCE => 0,
            kind::SURFACE => 1,
            kind::BASIS => 2,
            kind::ASSIGNMENT => 3,
            _ => 5,
        };
        let found = entry.and_then(|entry| Some((entry.parts[part]?, entry.carried)));
        let (checksum, carried) =
            found.ok_or_else(|| store.undecodable(within, "it lacks the scan"))?;
        let name = format!("parts/{scan:06}-{}-{}", PARTS[part], Checksum(checksum));
        let key = &Key(name);
        let bytes = &store.get_as_stored(key).await?;
        Ok(match self.kind {
            kind::SOURCE => (decode::<Source>(store, key, bytes)?.converted()).encode_to_vec(),
            kind::SURFACE => (decode::<Surface>(store, key, bytes)?.converted()).encode_to_vec(),
            kind::BASIS => (decode::<Scan<'_>>(store, key, bytes)?.converted()).encode_to_vec(),
            kind::ASSIGNMENT => {
                let state: State<'_> = decode(store, within, carried)?;
                state.converted(decode(store, key, bytes)?).encode_to_vec()
            }
            _ => (decode::<Registration>(store, key, bytes)?.converted()).encode_to_vec(),
        })
    }
}

/// The last task's output for a partition.
#[derive(Deserialize)]
struct Listing<'a> {
    _task: [u8; 16],
    _outcome: &'a [u8],
    entries: Vec<Entry<'a>>,
}

#[derive(Deserialize)]
struct Entry<'a> {
    scan: u32,
    parts: [Option<[u8; 16]>; PARTS.len()],
    /// A [`State`].
    carried: &'a [u8],
}

#[derive(Deserialize)]
struct Mesh {
    points: Vec<[f32; 3]>,
    faces: Vec<[u32; 3]>,
}

impl Mesh {
    fn converted(self) -> Option<schema::Mesh> {
        Some(schema::Mesh {
            points: self.points.into_flattened(),
            triangles: self.faces.into_flattened(),
        })
    }
}

#[derive(Deserialize)]
struct Matrix<'a> {
    rows: u32,
    cols: u32,
    entries: &'a [u8],
}

impl Matrix<'_> {
    fn converted(self) -> schema::Matrix {
        schema::Matrix {
            rows: self.rows,
            cols: self.cols,
            entries: Bytes::copy_from_slice(self.entries),
        }
    }
}

#[derive(Deserialize)]
struct Source {
    positions: Vec<[f64; 3]>,
    triangles: Vec<[u32; 3]>,
    is_ras: bool,
}

impl Source {
    fn converted(self) -> schema::Source {
        schema::Source {
            positions: self.positions.into_flattened(),
            triangles: self.triangles.into_flattened(),
            is_ras: self.is_ras,
        }
    }
}

#[derive(Deserialize)]
struct Surface {
    mesh: Mesh,
    centre: [f64; 3],
    scale: f64,
    mirrored: bool,
    file_vertex: Vec<u32>,
    surface_vertex: Vec<Option<u32>>,
    handles: u32,
    islands: u32,
    boundary_length: f32,
}

impl Surface {
    fn converted(self) -> schema::Surface {
        schema::Surface {
            mesh: self.mesh.converted(),
            centre: self.centre.to_vec(),
            scale: self.scale,
            mirrored: self.mirrored,
            file_vertex: self.file_vertex,
            surface_vertex: self.surface_vertex.into_iter().map(signed).collect(),
            handles: self.handles,
            islands: self.islands,
            boundary_length: self.boundary_length,
        }
    }
}

#[derive(Deserialize)]
struct Scan<'a> {
    mesh: Mesh,
    kept: Vec<u32>,
    scale: f64,
    handles: u32,
    eigenvalues: Vec<f32>,
    #[serde(borrow)]
    basis: Matrix<'a>,
    _features: Vec<[f32; 4]>,
    _heat: Vec<[f32; 4]>,
    _samples: Vec<u32>,
    _from_tips: Matrix<'a>,
    /// A label, a working vertex, and its distances.
    landmarks: Vec<(String, u32, Vec<f32>)>,
}

impl Scan<'_> {
    fn converted(self) -> schema::Basis {
        let landmark = |(label, working_vertex, _)| schema::VertexLandmark {
            label,
            working_vertex,
            ..schema::VertexLandmark::default()
        };
        schema::Basis {
            descriptors: Vec::new(),
            method: 0,
            is_reflected: false,
            keeps_side: false,
            mesh: self.mesh.converted(),
            surface_vertex: self.kept,
            scale: self.scale,
            handles: self.handles,
            eigenvalues: self.eigenvalues,
            functions: Some(self.basis.converted()),
            landmarks: self.landmarks.into_iter().map(landmark).collect(),
        }
    }
}

#[derive(Deserialize)]
struct State<'a> {
    /// The universe point of each sample or, if `transposed`, the sample of each point.
    partners: Vec<u32>,
    _prices: &'a [u8],
    transposed: bool,
    map: Matrix<'a>,
}

impl State<'_> {
    fn converted(self, sample_basis: Matrix<'_>) -> schema::Assignment {
        let counted = (0..self.partners.len() as u32).collect();
        let (samples, points) = match self.transposed {
            true => (self.partners, counted),
            false => (counted, self.partners),
        };
        schema::Assignment {
            samples,
            points,
            functional_map: Some(self.map.converted()),
            sample_basis: Some(SampleBasis::Rows(sample_basis.converted())),
        }
    }
}

#[derive(Deserialize)]
struct Registration {
    universe: Vec<Option<u32>>,
    fitted: Vec<[f32; 3]>,
    present: Vec<bool>,
    /// A face and its weights.
    on_template: Vec<(u32, [f32; 3])>,
    misfit: f32,
}

impl Registration {
    fn converted(self) -> schema::Fit {
        schema::Fit {
            universe: self.universe.into_iter().map(signed).collect(),
            fitted: self.fitted.into_flattened(),
            present: self.present,
            faces: self.on_template.iter().map(|it| it.0).collect(),
            weights: self.on_template.iter().flat_map(|it| it.1).collect(),
            misfit: self.misfit,
            ..schema::Fit::default()
        }
    }
}

#[derive(Deserialize)]
struct Atlas<'a> {
    /// The template's scan comes first.
    #[serde(borrow)]
    anchors: Vec<(Scan<'a>, Placement)>,
    _root: u64,
    route: u32,
    /// Two decimations of the template: a mesh, the vertices that it kept, and each finer one's.
    _pyramid: [(Mesh, Vec<u32>, Vec<u32>); 2],
    universe: Vec<u32>,
    samples: Vec<u32>,
}

/// Points, vertices, presence, size and misfit.
type Placement = (Vec<[f32; 3]>, Vec<u32>, Vec<bool>, Option<f32>, f32);

impl Atlas<'_> {
    fn converted(self) -> Option<schema::Template> {
        let route = ["spectral", "rigid", "partial"].get(self.route as usize)?;
        Some(schema::Template {
            mesh: self.anchors.into_iter().next()?.0.mesh.converted(),
            universe: self.universe,
            samples: self.samples,
            route: (*route).to_owned(),
        })
    }
}
