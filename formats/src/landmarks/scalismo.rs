//! Scalismo's JSON: a list of landmarks, each with an `id` and `coordinates`.

use serde::Deserialize;
use serde_json::Value;

use super::point_list::PointList;
use crate::error::{Result, from_json, malformed, quote};

#[derive(Deserialize)]
struct Entry {
    #[serde(default)]
    id: Value,
    coordinates: Value,
    description: Option<String>,
}

/// A bracket alone may start a table that R printed.
pub(super) fn starts(text: &str) -> bool {
    (text.strip_prefix('[')).is_some_and(|rest| rest.trim_start().starts_with(['{', ']']))
}

pub(super) fn read(text: &str) -> Result<PointList> {
    let mut list = PointList::default();
    for entry in serde_json::from_str::<Vec<Entry>>(text).map_err(from_json)? {
        let label = match entry.id {
            Value::String(name) => name,
            Value::Number(number) => number.to_string(),
            _ => String::new(),
        };
        let position = serde_json::from_value(entry.coordinates).map_err(|_| {
            malformed(format!(
                "the coordinates of {} are not three numbers",
                quote(&label)
            ))
        })?;
        list.push(0, &label, position).description = entry.description.unwrap_or_default();
    }
    Ok(list)
}
