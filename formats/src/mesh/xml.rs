//! What the readers of XML share.

use std::collections::BTreeMap;

use quick_xml::events::BytesStart;

use crate::error::{FormatError, malformed};

#[derive(Default)]
pub(super) struct Attributes(pub(super) BTreeMap<String, String>);

impl Attributes {
    /// The value, which is empty if the attribute is absent.
    pub(super) fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }
}

pub(super) fn attributes(tag: &BytesStart) -> Attributes {
    let mut attributes = tag.attributes();
    let pairs = attributes
        .with_checks(false)
        .map_while(|attribute| attribute.ok());
    Attributes(
        pairs
            .map(|pair| (pair.key.0.to_owned(), pair.value.trim().to_owned()))
            .collect(),
    )
}

pub(super) fn syntax(error: quick_xml::Error) -> FormatError {
    match error {
        // Each of these means that the input ended inside some markup.
        quick_xml::Error::Syntax(_) => FormatError::Truncated("XML"),
        other => malformed(format!(
            "the XML is damaged: {}",
            other.to_string().escape_debug()
        )),
    }
}
