//! The text header of an NRRD file.

use std::collections::BTreeMap;

use nalgebra::{Matrix3, Vector3};

use crate::binary::{ByteOrder, Scalar};
use crate::code_page::to_str;
use crate::cursor::Cursor;
use crate::error::{FormatError, Result, expected, malformed, quote};
use crate::image::Header;
use crate::number;

pub(super) struct Fields {
    /// By their names in lower case and without spaces, since the format allows both spellings.
    fields: BTreeMap<String, String>,
    /// The `key:=value` pairs, in which Slicer describes its segments.
    pub(super) pairs: BTreeMap<String, String>,
    /// In bytes, with the empty line that ends it.
    pub(super) length: usize,
}

impl Fields {
    pub(super) fn read(head: &[u8]) -> Result<Self> {
        let mut cursor = Cursor::new(head);
        if !cursor
            .line()
            .is_some_and(|magic| magic.starts_with(b"NRRD"))
        {
            return Err(FormatError::WrongKind {
                expected: "an NRRD image",
                found: "it does not start with \"NRRD\"".to_owned(),
            });
        }
        let (mut fields, mut pairs, mut is_ended) = (BTreeMap::new(), BTreeMap::new(), false);
        while !is_ended && let Some(line) = cursor.line() {
            let line = to_str(line);
            match line.split_once(':') {
                _ if line.starts_with('#') => {}
                None if line.trim().is_empty() => is_ended = true,
                // After `data file: LIST`, each line is a file's name.
                None if fields.contains_key("datafile") => {}
                None => {
                    let fault = expected("a field or an empty line", line.as_bytes());
                    return Err(cursor.locate_in("header", fault));
                }
                Some((key, value)) => drop(match value.strip_prefix('=') {
                    Some(value) => pairs.insert(key.to_owned(), value.trim().to_owned()),
                    None => fields.insert(plain(key), value.trim().to_owned()),
                }),
            }
        }
        if !is_ended && !fields.contains_key("datafile") {
            return Err(FormatError::Truncated("header"));
        }
        Ok(Self {
            fields,
            pairs,
            length: head.len() - cursor.rest().len(),
        })
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.fields.get(&plain(name)).map(String::as_str)
    }

    pub(super) fn required(&self, name: &str) -> Result<&str> {
        (self.get(name)).ok_or_else(|| malformed(format!("the header has no {name:?}")))
    }

    pub(super) fn header(&self) -> Result<Header> {
        let count = |word: &str| Ok(number::count(word.as_bytes())? as usize);
        let sizes = self.required("sizes")?.split_whitespace().map(count);
        let sizes: Vec<usize> = sizes.collect::<Result<_>>()?;
        if count(self.required("dimension")?)? != sizes.len() {
            return Err(malformed(
                "the header's sizes do not agree with its dimension",
            ));
        }
        let directions = self.get("space directions").map(vectors).transpose()?;
        let layer_axis = self.layer_axis(&sizes, directions.as_deref())?;
        let spatial = [0, 1, 2].map(|axis| axis + usize::from(axis >= layer_axis));
        let (axes, origin) = self.placement(spatial, directions.as_deref())?;
        let is_big = self.get("endian").is_some_and(|it| plain(it) == "big");
        let mut header = Header {
            size: spatial.map(|axis| sizes[axis]),
            axes,
            origin,
            scalar: scalar(self.required("type")?)?,
            order: if is_big {
                ByteOrder::Big
            } else {
                ByteOrder::Little
            },
            scaling: (1.0, 0.0),
            layers: sizes.get(layer_axis).copied().unwrap_or(1),
            layer_run: sizes[..layer_axis]
                .iter()
                .fold(1, |run, &it| it.saturating_mul(run)),
        };
        match plain(self.get("space").unwrap_or_default()).as_str() {
            "ras" | "rightanteriorsuperior" => header.negate(&[0, 1]),
            "las" | "leftanteriorsuperior" => header.negate(&[1]),
            _ => {}
        }
        Ok(header)
    }

    /// The axis that is not one of space, or 3 if there is none.
    fn layer_axis(&self, sizes: &[usize], directions: Option<&[Direction]>) -> Result<usize> {
        let kinds = self.get("kinds").unwrap_or_default().to_lowercase();
        let kinds: Vec<&str> = kinds.split_whitespace().collect();
        let is_list = |axis: usize| kinds.get(axis) == Some(&"list");
        let is_layers = |&axis: &usize| {
            let is_spatial = directions.is_some_and(|it| matches!(it.get(axis), Some(Some(_))));
            !is_spatial && (is_list(axis) || sizes[axis] == 1)
        };
        match sizes.len() {
            3 => Some(3),
            4 => (0..4).rfind(is_layers),
            _ => None,
        }
        .ok_or_else(|| {
            FormatError::Unsupported(format!(
                "an image of {} dimensions; save one label image in three",
                sizes.len()
            ))
        })
    }

    fn placement(
        &self,
        spatial: [usize; 3],
        directions: Option<&[Direction]>,
    ) -> Result<(Matrix3<f64>, Vector3<f64>)> {
        let of_each_axis = |name: &str, otherwise: f64| {
            let words: Vec<&str> = self
                .get(name)
                .unwrap_or_default()
                .split_whitespace()
                .collect();
            let [x, y, z] = spatial.map(|axis| match words.get(axis) {
                Some(word) => number::real(word.as_bytes()),
                None => Ok(otherwise),
            });
            Ok(Vector3::new(x?, y?, z?).map(|it| if it.is_nan() { otherwise } else { it }))
        };
        let axes = match directions {
            Some(directions) => {
                let lacking = || malformed("an axis of the image has no direction in space");
                let [x, y, z] =
                    spatial.map(|axis| directions.get(axis).copied().flatten().ok_or_else(lacking));
                Matrix3::from_columns(&[x?, y?, z?])
            }
            None => Matrix3::from_diagonal(&of_each_axis("spacings", 1.0)?),
        };
        let origin = match self
            .get("space origin")
            .map(vectors)
            .transpose()?
            .as_deref()
        {
            Some([Some(origin)]) => *origin,
            // An axis starts at the side of its first voxel, unless its samples are nodes.
            _ => {
                let centres = self.get("centers").or(self.get("centerings"));
                let inset = if centres.is_some_and(|it| it.contains("node")) {
                    0.0
                } else {
                    0.5
                };
                let first = of_each_axis("axis mins", f64::NAN)? + inset * axes.diagonal();
                first.map(|it| if it.is_nan() { 0.0 } else { it })
            }
        };
        Ok((axes, origin))
    }
}

/// `None` for an axis that is not one of space.
type Direction = Option<Vector3<f64>>;

/// `none (1,0,0) (0, 1, 0)`
fn vectors(mut text: &str) -> Result<Vec<Direction>> {
    let mut vectors = Vec::new();
    while !text.is_empty() {
        let fault = || expected("three numbers in brackets", text.as_bytes());
        let (vector, rest) = match text.strip_prefix("none") {
            Some(rest) => (None, rest),
            None => {
                let bracketed = text.strip_prefix('(').and_then(|it| it.split_once(')'));
                let (inside, rest) = bracketed.ok_or_else(fault)?;
                let numbers = inside
                    .split(',')
                    .map(|it| number::real(it.trim().as_bytes()));
                let numbers = <[f64; 3]>::try_from(numbers.collect::<Result<Vec<_>>>()?);
                let vector = Vector3::from(numbers.map_err(|_| fault())?);
                (Some(vector).filter(|it| !it.x.is_nan()), rest)
            }
        };
        vectors.push(vector);
        text = rest.trim_start();
    }
    Ok(vectors)
}

/// In lower case, with only letters and digits.
pub(super) fn plain(text: &str) -> String {
    let letters = text.chars().filter(char::is_ascii_alphanumeric);
    letters.map(|letter| letter.to_ascii_lowercase()).collect()
}

/// The format knows each type by the names of C.
fn scalar(name: &str) -> Result<Scalar> {
    let lower = name.to_ascii_lowercase();
    let words: Vec<&str> = lower.trim_end_matches("_t").split_whitespace().collect();
    let sign = if words.first() == Some(&"unsigned") {
        "u"
    } else {
        ""
    };
    let base = words.iter().find(|word| !word.ends_with("signed"));
    let base = base.unwrap_or(&"int").replace("longlong", "long");
    Scalar::named(format!("{sign}{base}").as_bytes())
        .ok_or_else(|| FormatError::Unsupported(format!("voxels of the type {}", quote(name))))
}
