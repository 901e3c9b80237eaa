//! Reads glTF accessors, checking every offset against the bytes that are there.

use gltf_json::accessor::{ComponentType, sparse::Sparse};
use gltf_json::buffer::View;
use gltf_json::validation::{Checked, USize64};
use gltf_json::{Accessor, Index};

use super::document::Document;
use crate::binary::{ByteOrder, Scalar};
use crate::error::{Result, malformed};
use crate::limits::{check_corners, check_vertices};

/// Where some elements lie, and what they consist of.
struct Layout {
    /// Without one, every element is zero.
    view: Option<Index<View>>,
    offset: Option<USize64>,
    count: usize,
    scalar: Scalar,
    components: usize,
}

impl Document<'_> {
    /// The first `width` components of each element, one element after another.
    pub(super) fn values(&self, index: Index<Accessor>, width: usize) -> Result<Vec<f64>> {
        let accessor = self.get(index, "accessor")?;
        let fault = |cause: &str| malformed(format!("accessor {} {cause}", index.value()));
        let (Checked::Valid(component), Checked::Valid(kind)) =
            (accessor.component_type, accessor.type_)
        else {
            return Err(fault("has an unknown type"));
        };
        if kind.multiplicity() < width {
            return Err(fault("has too few components"));
        }
        if accessor.buffer_view.is_none() && accessor.sparse.is_none() {
            return Err(fault("has no data"));
        }
        let layout = Layout {
            view: accessor.buffer_view,
            offset: accessor.byte_offset,
            count: if width == 1 {
                check_corners(accessor.count.0)?
            } else {
                check_vertices(accessor.count.0)?
            },
            scalar: scalar(component.0),
            components: kind.multiplicity(),
        };
        let mut values = self.elements(&layout, width)?;
        if let Some(sparse) = &accessor.sparse {
            self.substitute(sparse, &layout, width, &mut values)?;
        }
        if let Some(full_scale) =
            full_scale(layout.scalar).filter(|_| accessor.normalized && width > 1)
        {
            values
                .iter_mut()
                .for_each(|value| *value = (*value / full_scale).max(-1.0));
        }
        Ok(values)
    }

    fn elements(&self, layout: &Layout, width: usize) -> Result<Vec<f64>> {
        let Some(view) = layout.view else {
            return Ok(vec![0.0; layout.count * width]);
        };
        let (bytes, stride) = self.view(view)?;
        let size = layout.scalar.size();
        let stride = stride.unwrap_or(0).max(layout.components * size);
        let bytes = bytes
            .get(layout.offset.map_or(0, |offset| offset.0 as usize)..)
            .unwrap_or_default();
        let needed = layout.count.checked_sub(1).map_or(0, |last| {
            last.saturating_mul(stride).saturating_add(width * size)
        });
        if bytes.len() < needed {
            return Err(malformed(format!(
                "an accessor reaches outside buffer view {}",
                view.value()
            )));
        }
        let mut values = Vec::with_capacity(layout.count * width);
        for element in bytes.chunks(stride).take(layout.count) {
            values.extend((0..width).map(|at| {
                layout
                    .scalar
                    .decode(&element[at * size..], ByteOrder::Little)
            }));
        }
        Ok(values)
    }

    fn substitute(
        &self,
        sparse: &Sparse,
        dense: &Layout,
        width: usize,
        values: &mut [f64],
    ) -> Result<()> {
        let fault = || malformed("a sparse accessor has a bad index");
        let Checked::Valid(index_type) = sparse.indices.component_type else {
            return Err(fault());
        };
        let count = sparse.count.0 as usize;
        let (indices, substitutes) = (&sparse.indices, &sparse.values);
        let indices = Layout {
            view: Some(indices.buffer_view),
            offset: Some(indices.byte_offset),
            count,
            scalar: scalar(index_type.0),
            components: 1,
        };
        let substitutes = Layout {
            view: Some(substitutes.buffer_view),
            offset: Some(substitutes.byte_offset),
            count,
            ..*dense
        };
        for (index, substitute) in self
            .elements(&indices, 1)?
            .into_iter()
            .zip(self.elements(&substitutes, width)?.chunks(width))
        {
            values
                .chunks_mut(width)
                .nth(index as usize)
                .ok_or_else(fault)?
                .copy_from_slice(substitute);
        }
        Ok(())
    }
}

fn scalar(component: ComponentType) -> Scalar {
    match component {
        ComponentType::I8 => Scalar::I8,
        ComponentType::U8 => Scalar::U8,
        ComponentType::I16 => Scalar::I16,
        ComponentType::U16 => Scalar::U16,
        ComponentType::U32 => Scalar::U32,
        ComponentType::F32 => Scalar::F32,
    }
}

/// The integer that stands for 1 in a normalised accessor.
fn full_scale(scalar: Scalar) -> Option<f64> {
    match scalar {
        Scalar::I8 => Some(i8::MAX.into()),
        Scalar::U8 => Some(u8::MAX.into()),
        Scalar::I16 => Some(i16::MAX.into()),
        Scalar::U16 => Some(u16::MAX.into()),
        _ => None,
    }
}
