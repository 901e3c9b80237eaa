//! The comparison of groups, for `page/groups.js`.

use serde_json::{Value, json};

use super::packing;
use super::shapes::Stage;
use crate::error::Result;
use crate::groups::{FALSE_DISCOVERY_RATE, Group, Groups, pairs};
use crate::model::Model;

/// The page works out the distances from the means, so a pair takes only a bit for each vertex.
pub(super) fn compare(
    groups: &Groups,
    model: &mut Model,
    stage: &Stage<'_>,
    seed: u64,
) -> Result<Value> {
    let (groups, mut compared) = (Group::all(groups, model)?, Vec::new());
    for (a, b) in pairs(&groups) {
        let found = a.against(b, model, seed)?;
        let differs: Vec<bool> = found.q.iter().map(|&q| q < FALSE_DISCOVERY_RATE).collect();
        compared.push(json!({
            "a": a.name,
            "b": b.name,
            "distance": found.distance,
            "p": found.p,
            "differs": packing::bits(&differs),
        }));
    }
    let mean = |group: &Group| {
        let steps = stage.steps(&group.offset, 1.0);
        json!({ "name": group.name, "scans": group.members.len(), "steps": steps })
    };
    Ok(json!({
        "unit": model.unit,
        "rate": FALSE_DISCOVERY_RATE.to_string(),
        "means": groups.iter().map(mean).collect::<Vec<_>>(),
        "pairs": compared,
    }))
}
