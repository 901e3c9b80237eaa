//! The model, to and from the store's schema.

use isomush_matching::{
    Decimation, Guide, MeanShape, Model, ModelData, Pyramid, Settings, Traits, WorkingVertex,
};
use isomush_store::schema::{self, kind, signed};
use nalgebra::Vector4;

use super::results::{eigenbasis, mesh, scan, stored_basis, stored_mesh, unsigned};
use super::{grouped, valid};
use crate::{DecodeError, Encoded, Item, Keeping};

impl Item for Model {
    const NAME: &'static str = kind::MODEL;
    const KEEPING: Keeping = Keeping::Shared;

    fn encode(&self) -> Encoded {
        let ModelData {
            pyramid, traits, ..
        } = self.data();
        let guide = |it: &Guide| schema::Guide {
            scan: it.scan,
            is_reflected: it.is_reflected,
            size: it.size,
            working_vertices: it
                .vertices
                .iter()
                .map(|it| signed(it.map(u32::from)))
                .collect(),
        };
        Encoded::of_result(&schema::Model {
            root: Some(stored_basis(&self.root().clone().into_parts().0)),
            middle: Some(stored_resolution(&pyramid.middle, &self.data().middle)),
            coarse: Some(stored_resolution(&pyramid.coarse, &self.data().coarse)),
            guides: self.data().guides.iter().map(guide).collect(),
            has_sides: traits.has_sides,
            has_parts: traits.has_parts,
            starts_rigid: traits.starts_rigid,
            starts_spectral: traits.starts_spectral,
            turn_margin: traits.turn_margin,
            unconfirmed: traits.unconfirmed,
            usual_cost: self.data().usual_cost,
            usual_strain: self.data().usual_strain,
            median: super::results::coordinates(&self.data().median),
        })
    }

    fn decode(stored: Encoded, settings: &Settings) -> Result<Self, DecodeError> {
        let it: schema::Model = stored.message()?;
        let guide = |it: schema::Guide| Guide {
            scan: it.scan,
            is_reflected: it.is_reflected,
            size: it.size,
            vertices: (it.working_vertices.into_iter())
                .map(|it| unsigned(it).map(WorkingVertex))
                .collect(),
        };
        let (middle, coarse) = (resolution(it.middle)?, resolution(it.coarse)?);
        valid(it.guides.first(), "guide")?;
        let data = ModelData {
            pyramid: Pyramid {
                middle: middle.0,
                coarse: coarse.0,
            },
            middle: middle.1,
            coarse: coarse.1,
            guides: it.guides.into_iter().map(guide).collect(),
            traits: Traits {
                has_sides: it.has_sides,
                has_parts: it.has_parts,
                starts_rigid: it.starts_rigid,
                starts_spectral: it.starts_spectral,
                turn_margin: it.turn_margin,
                unconfirmed: it.unconfirmed,
            },
            usual_cost: it.usual_cost,
            usual_strain: it.usual_strain,
            median: super::grouped(&it.median)?,
        };
        Ok(Self::new(
            scan(eigenbasis(valid(it.root, "root")?)?, None, settings)?,
            data,
        ))
    }
}

fn stored_resolution(decimation: &Decimation, mean: &MeanShape) -> schema::Resolution {
    let flat = |rows: &[Vector4<f32>]| rows.iter().flatten().copied().collect();
    schema::Resolution {
        mesh: Some(stored_mesh(&decimation.mesh)),
        working_vertices: decimation.kept.iter().map(|it| it.0).collect(),
        owners: decimation.owners.clone(),
        spokes: flat(&mean.spokes),
        curvatures: flat(&mean.features),
        trust: flat(&mean.trust),
        steadiness: mean.steadiness.clone(),
    }
}

fn resolution(stored: Option<schema::Resolution>) -> Result<(Decimation, MeanShape), DecodeError> {
    let it = valid(stored, "resolution")?;
    let decimation = Decimation {
        mesh: mesh(it.mesh)?,
        kept: it.working_vertices.into_iter().map(WorkingVertex).collect(),
        owners: it.owners,
    };
    let mean = MeanShape {
        spokes: grouped(&it.spokes)?,
        features: grouped(&it.curvatures)?,
        trust: grouped(&it.trust)?,
        steadiness: it.steadiness,
    };
    Ok((decimation, mean))
}
