//! 3D Slicer's named segments, and what `--label` asks for.

use std::collections::BTreeMap;

use crate::error::{Result, malformed, quote};
use crate::text::composed;

/// Names or labels that a message lists.
const SHOWN: usize = 12;

/// Where the voxels of a segment are.
pub(super) struct Segment {
    pub(super) name: String,
    pub(super) layer: usize,
    pub(super) value: i64,
    /// The number that `--label` knows it by.
    label: i64,
}

/// The segments that a header's pairs of keys and values describe.
pub(super) fn described(pairs: &BTreeMap<String, String>, layers: usize) -> Vec<Segment> {
    let segment = |at: usize| {
        let property = |name: &str| pairs.get(&format!("Segment{at}_{name}"));
        let name = composed(property("Name").unwrap_or(property("ID")?)).into_owned();
        let layer = property("Layer").and_then(|it| it.parse().ok());
        let (layer, value, label) = match property("LabelValue").and_then(|it| it.parse().ok()) {
            Some(value) => (
                layer.unwrap_or(at.min(layers.saturating_sub(1))),
                value,
                value,
            ),
            // Before Slicer 4.11 each segment was a layer of ones. It exports them numbered from 1.
            None if layers > 1 => (at, 1, at as i64 + 1),
            None => (0, at as i64 + 1, at as i64 + 1),
        };
        Some(Segment {
            name,
            layer: if layers > 1 { layer } else { 0 },
            value,
            label,
        })
    };
    (0..).map_while(segment).collect()
}

/// The one spelling of a `--label`: values in ascending order, or else names as they were given.
pub fn canonical_labels(text: &str) -> std::result::Result<String, &'static str> {
    let words = || text.split(',').map(str::trim);
    if words().any(str::is_empty) {
        return Err("expected values or segments' names, with commas between them");
    }
    if words().any(|word| word.parse() == Ok(0)) {
        return Err("0 is the background");
    }
    let values: Option<std::collections::BTreeSet<i64>> =
        words().map(|it| it.parse().ok()).collect();
    Ok(match values {
        Some(values) => Vec::from_iter(values.iter().map(i64::to_string)).join(","),
        None => composed(text.trim()).into_owned(),
    })
}

/// Which voxels are wanted. None stands for all that are not zero.
pub(super) struct Choice(pub(super) Vec<Wanted>);

/// One value or name of a [`Choice`].
pub(super) struct Wanted {
    /// As the user gave it.
    pub(super) word: String,
    /// `None` is any.
    pub(super) layer: Option<usize>,
    pub(super) value: i64,
}

impl Choice {
    pub(super) fn of(text: Option<&str>, segments: &[Segment], layers: usize) -> Result<Self> {
        let words: Vec<&str> = match text {
            None => Vec::new(),
            // A name may have a comma in it.
            Some(text) if !named(text, segments).is_empty() => vec![text],
            Some(text) => text.split(',').map(str::trim).collect(),
        };
        let wanted = words.into_iter().map(|word| wanted(word, segments, layers));
        Ok(Self(wanted.collect::<Result<_>>()?))
    }
}

fn wanted(word: &str, segments: &[Segment], layers: usize) -> Result<Wanted> {
    let label = word.parse::<i64>().ok();
    let found = match label {
        Some(label) => Vec::from_iter(segments.iter().filter(|it| it.label == label && layers > 1)),
        None => named(word, segments),
    };
    let (layer, value) = match (&found[..], label) {
        ([only], _) => (Some(only.layer), only.value),
        ([], Some(label)) => (None, label),
        ([], None) if segments.is_empty() => {
            return Err(malformed(format!(
                "the file names no segments, so --label needs a value and not {}",
                quote(word)
            )));
        }
        ([], None) => {
            let names = listed(segments.iter().map(|it| quote(&it.name)));
            let word = quote(word);
            return Err(malformed(format!(
                "no segment is called {word}; there are {names}"
            )));
        }
        ([first, second, ..], Some(label)) => {
            return Err(malformed(format!(
                "the overlapping segments {} and {} both have the label {label}; give --label the \
                 name of one",
                quote(&first.name),
                quote(&second.name)
            )));
        }
        (_, None) => {
            return Err(malformed(format!(
                "two segments are called {}",
                quote(word)
            )));
        }
    };
    let word = word.to_owned();
    Ok(Wanted { word, layer, value })
}

/// Letter case counts only where it tells two segments apart.
fn named<'a>(word: &str, segments: &'a [Segment]) -> Vec<&'a Segment> {
    let exact: Vec<&Segment> = segments.iter().filter(|it| it.name == word).collect();
    let is_alike = |it: &&Segment| it.name.to_lowercase() == word.to_lowercase();
    match exact.is_empty() {
        true => segments.iter().filter(is_alike).collect(),
        false => exact,
    }
}

/// The first few, with commas between them.
pub(super) fn listed(mut items: impl Iterator<Item = String>) -> String {
    let mut shown: Vec<String> = items.by_ref().take(SHOWN).collect();
    shown.extend(items.next().map(|_| "...".to_owned()));
    shown.join(", ")
}
