//! MeshLab's picked points, `.pp`.

use std::collections::BTreeMap;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::point_list::{PointList, position};
use crate::error::{FormatError, Result, expected, malformed};

const ROOT: &str = "PickedPoints";

pub(super) fn read(text: &str) -> Result<PointList> {
    let (mut reader, mut list, mut is_open) = (Reader::from_str(text), PointList::default(), false);
    loop {
        let event = reader.read_event();
        // Lines are counted only for a fault.
        let locate = |fault: FormatError| {
            let before = text.bytes().take(reader.buffer_position() as usize);
            fault.on_line(1 + before.filter(|&byte| byte == b'\n').count())
        };
        match event.map_err(|error| locate(not_xml(error)))? {
            Event::Start(tag) | Event::Empty(tag) => match tag.name().0 {
                ROOT => is_open = true,
                other if !is_open => return Err(expected("<PickedPoints>", other.as_bytes())),
                "point" => add_point(&mut list, &tag).map_err(locate)?,
                _ => {}
            },
            Event::End(tag) if tag.name().0 == ROOT => return Ok(list),
            Event::Eof if is_open => return Err(FormatError::Truncated("XML")),
            Event::Eof => return Err(expected("<PickedPoints>", text.trim().as_bytes())),
            _ => {}
        }
    }
}

fn add_point(list: &mut PointList, tag: &BytesStart) -> Result<()> {
    let mut attributes = BTreeMap::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(not_xml)?;
        let value = unescape(&attribute.value).map_err(not_xml)?;
        attributes.insert(attribute.key.0.to_owned(), value.trim().to_owned());
    }
    let get = |name: &str| attributes.get(name).map_or("", String::as_str);
    let placed = match get("active").to_ascii_lowercase().as_str() {
        "0" | "false" => None,
        _ => position(["x", "y", "z"].map(get), false)?,
    };
    list.push(0, get("name"), placed);
    Ok(())
}

fn not_xml(error: impl std::fmt::Display) -> FormatError {
    malformed(format!("the XML is not valid: {error}"))
}
