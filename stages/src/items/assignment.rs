//! A scan's part in the result of Algorithm 1.

use isomush_matching::{
    Interpolation, Matrix, Sample, Sampling, Settings, State, UniversePoint, WorkingVertex,
};
use isomush_store::schema::{self, assignment::SampleBasis as Stored};

use super::{grouped, packed, unpacked, valid};
use crate::{DecodeError, Encoded, Item, Keeping};

/// Pᵢ and Cᵢ as they ended, and the Φᵢ that they go with.
#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    /// The ones of Pᵢ.
    pub ones: Vec<(Sample, UniversePoint)>,
    /// Cᵢ.
    pub functional_map: Matrix,
    /// Φᵢ.
    pub sample_basis: SampleBasis,
}

/// The basis at a scan's samples.
#[derive(Clone, Debug, PartialEq)]
pub enum SampleBasis {
    /// Written out.
    Rows(Matrix),
    /// As a recipe, which takes a twentieth of the room.
    Interpolated(Interpolation),
}

impl Assignment {
    pub(crate) fn new(sampling: &Sampling, state: &State) -> Self {
        Self {
            ones: state.assignment().collect(),
            functional_map: state.functional_map().clone(),
            sample_basis: SampleBasis::Interpolated(sampling.interpolation().clone()),
        }
    }
}

impl Item for Assignment {
    const NAME: &'static str = schema::kind::ASSIGNMENT;
    const KEEPING: Keeping = Keeping::OfEachScan;

    fn encode(&self) -> Encoded {
        let sample_basis = match &self.sample_basis {
            SampleBasis::Rows(rows) => Stored::Rows(packed(rows)),
            SampleBasis::Interpolated(it) => {
                let vertices = it.vertices.as_flattened().iter();
                let stored = schema::Interpolation {
                    working_vertices: vertices.map(|vertex| vertex.0).collect(),
                    weights: it.weights.as_flattened().to_vec(),
                };
                match it.is_of_template {
                    true => Stored::OfTemplateBasis(stored),
                    false => Stored::OfOwnBasis(stored),
                }
            }
        };
        Encoded::of_result(&schema::Assignment {
            samples: self.ones.iter().map(|(sample, _)| sample.0).collect(),
            points: self.ones.iter().map(|(_, point)| point.0).collect(),
            functional_map: Some(packed(&self.functional_map)),
            sample_basis: Some(sample_basis),
        })
    }

    fn decode(stored: Encoded, _: &Settings) -> Result<Self, DecodeError> {
        let it: schema::Assignment = stored.message()?;
        let interpolated = |it: schema::Interpolation, is_of_template| {
            let vertices = grouped::<3, _, [u32; 3]>(&it.working_vertices)?.into_iter();
            Ok(SampleBasis::Interpolated(Interpolation {
                vertices: vertices.map(|three| three.map(WorkingVertex)).collect(),
                weights: grouped(&it.weights)?,
                is_of_template,
            }))
        };
        let samples = it.samples.into_iter().map(Sample);
        Ok(Self {
            ones: (samples.zip(it.points.into_iter().map(UniversePoint))).collect(),
            functional_map: unpacked(it.functional_map)?,
            sample_basis: match valid(it.sample_basis, "basis")? {
                Stored::Rows(rows) => SampleBasis::Rows(unpacked(Some(rows))?),
                Stored::OfOwnBasis(it) => interpolated(it, false)?,
                Stored::OfTemplateBasis(it) => interpolated(it, true)?,
            },
        })
    }
}
