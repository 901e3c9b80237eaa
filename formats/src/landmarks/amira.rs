//! Amira's and Avizo's `.landmarkAscii`. Of a file with two sets, the first is read.

use super::point_list::{PointList, marks_a_gap, position};
use crate::error::{FormatError, Result, malformed};
use crate::number;

pub(super) fn starts(text: &str) -> bool {
    ["# AmiraMesh", "# Avizo", "# HyperMesh"]
        .iter()
        .any(|start| text.starts_with(start))
}

pub(super) fn refuse_binary(bytes: &[u8]) -> Result<()> {
    let first = bytes
        .split(|&byte| byte == b'\n')
        .next()
        .map(str::from_utf8);
    match first {
        Some(Ok(line)) if starts(line) && line.contains("BINARY") => Err(FormatError::Unsupported(
            "Amira's binary landmarks; save them as ASCII".to_owned(),
        )),
        _ => Ok(()),
    }
}

pub(super) fn read(text: &str) -> Result<PointList> {
    let lines = (1..).zip(
        text.lines()
            .map(|line| line.split('#').next().unwrap_or_default().trim()),
    );
    let mut lines = lines.filter(|(_, line)| !line.is_empty());
    let (mut count, mut section) = (None, None);
    // The header ends with the line that opens the coordinates' section.
    for (line, text) in lines.by_ref() {
        let words = text.split(|it: char| it.is_whitespace() || "{}=".contains(it));
        match words.filter(|word| !word.is_empty()).collect::<Vec<_>>()[..] {
            ["define", "Markers", number] | ["nMarkers", number] => {
                count = Some(number::count(number.as_bytes()).map_err(|it| it.on_line(line))?);
            }
            ["Markers", _, "Coordinates", name] => section = Some(name),
            [name] if Some(name) == section => break,
            _ => {}
        }
    }
    let Some(count) = count.filter(|_| section.is_some()) else {
        return Err(malformed(
            "it defines no Markers with Coordinates, so it is no landmark set",
        ));
    };
    let data = lines.take_while(|(_, text)| !text.starts_with('@'));
    let words = data.flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)));
    let words: Vec<(usize, &str)> = words.collect();
    if words.len() as u64 != count.saturating_mul(3) {
        let found = words.len();
        return Err(malformed(format!(
            "it declares {count} markers, but has {found} coordinates"
        )));
    }
    let mut list = PointList::default();
    for triple in words.as_chunks::<3>().0 {
        let read = position(triple.map(|it| it.1), false).map_err(|it| it.on_line(triple[0].0))?;
        list.push(0, "", read.filter(|&it| !marks_a_gap(it)));
    }
    Ok(list)
}
