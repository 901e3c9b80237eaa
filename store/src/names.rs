//! Finding a scan by its name, however the accents in that are stored.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// Positions by name. A name that is spelt exactly so comes before one that only looks the same.
#[derive(Debug)]
pub(crate) struct Names(HashMap<String, usize>);

impl Names {
    pub(crate) fn of<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Self {
        let numbered = names.zip(0..);
        let composed = numbered.clone().filter(|it| !it.0.is_ascii());
        let composed = composed.map(|(name, at)| (name.nfc().collect(), at));
        Self(
            composed
                .chain(numbered.map(|(name, at)| (name.to_owned(), at)))
                .collect(),
        )
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        let composed = || self.0.get(&name.nfc().collect::<String>());
        self.0.get(name).or_else(composed).copied()
    }
}
