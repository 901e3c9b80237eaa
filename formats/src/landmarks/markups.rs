//! 3D Slicer's `.mrk.json`.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::point_list::{ListedPoint, PointList, named_space};
use crate::error::{Result, from_json, malformed, quote};
use crate::raw_mesh::Space;

/// Slicer reads the format's version out of this address, and refuses a file without it.
const SCHEMA: &str = "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/Schema/markups-schema-v1.0.3.json#";

/// What holds for a list wherever its points lie. Measurements and a plane's centre do not.
const CARRIED: [&str; 5] = ["type", "name", "coordinateUnits", "labelFormat", "display"];
/// The types that their control points define. Any other is written as a list of points.
const TYPES: [&str; 5] = ["Fiducial", "Curve", "ClosedCurve", "Line", "Angle"];

#[derive(Deserialize)]
struct File {
    markups: Vec<Markup>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Markup {
    coordinate_system: Option<String>,
    control_points: Option<Vec<ControlPoint>>,
    #[serde(flatten)]
    properties: Map<String, Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ControlPoint {
    label: Option<String>,
    description: Option<String>,
    /// A point that was never placed has an empty string here, or zeros.
    #[serde(default)]
    position: Value,
    position_status: Option<String>,
}

pub(super) fn read(text: &str) -> Result<Vec<PointList>> {
    let file: File = serde_json::from_str(text).map_err(from_json)?;
    let (mut lists, mut earlier) = (Vec::new(), 0);
    for mut markup in file.markups {
        let system = markup.coordinate_system.as_deref();
        markup.properties.retain(|key, value| {
            CARRIED.contains(&key.as_str()) && (key != "type" || TYPES.iter().any(|it| value == it))
        });
        let mut list = PointList {
            space: Some(system.map_or(Ok(Space::Lps), named_space)?),
            properties: markup.properties,
            ..PointList::default()
        };
        for point in markup.control_points.unwrap_or_default() {
            let listed = list.push(earlier, &point.label.unwrap_or_default(), None);
            listed.description = point.description.unwrap_or_default();
            let status = point
                .position_status
                .unwrap_or_default()
                .trim()
                .to_lowercase();
            let is_bare = status.is_empty() && point.position.is_null();
            if is_bare || ["undefined", "missing", "preview"].contains(&status.as_str()) {
                continue;
            }
            let label = &listed.label;
            listed.position = Some(serde_json::from_value(point.position).map_err(|_| {
                malformed(format!(
                    "the position of {} is not three numbers",
                    quote(label)
                ))
            })?);
        }
        earlier += list.points.len();
        lists.push(list);
    }
    Ok(lists)
}

/// Markups for 3D Slicer, in LPS. They have no place for a scan's name, so write a file for each scan.
pub fn write_markups(lists: &[PointList]) -> Vec<u8> {
    let markup = |list: &PointList| {
        let points = (1..)
            .zip(list.in_space(Space::Lps).points)
            .map(control_point);
        let mut markup = list.properties.clone();
        markup.entry("type").or_insert("Fiducial".into());
        markup.insert("coordinateSystem".to_owned(), "LPS".into());
        markup.insert("controlPoints".to_owned(), points.collect());
        markup
    };
    let markups: Vec<_> = lists.iter().map(markup).collect();
    let file = json!({ "@schema": SCHEMA, "markups": markups });
    format!("{file:#}\n").into_bytes()
}

/// With every field that Slicer writes, since SlicerMorph and Morpho read them without looking.
fn control_point((number, point): (usize, ListedPoint)) -> Value {
    json!({
        "id": number.to_string(),
        "label": point.label,
        "description": point.description,
        "associatedNodeID": "",
        // Slicer leaves a gap's position empty, so that no program takes it for the origin.
        "position": point.position.map_or(json!(""), |it| json!(it)),
        "orientation": [-1.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 1.0],
        "selected": true,
        "locked": false,
        "visibility": true,
        // Slicer would put the next point that the user places in an "undefined" one's stead.
        "positionStatus": if point.position.is_some() { "defined" } else { "missing" },
    })
}
