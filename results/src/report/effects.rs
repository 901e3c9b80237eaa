//! A study's tests, for `page/effects.js`.

use serde_json::{Value, json};

use super::packing;
use super::shapes::Stage;
use crate::error::Result;
use crate::linear::FALSE_DISCOVERY_RATE;
use crate::model::Model;
use crate::{Collection, Study};

/// The page works out a plain difference from the means, so such a pair takes only a bit for each vertex.
pub(super) fn effects(
    collection: &Collection,
    study: &Study,
    model: &mut Model,
    stage: &Stage,
) -> Result<Value> {
    let (mut means, mut tests) = (Vec::new(), Vec::new());
    for (name, scans) in &study.groups {
        let steps = stage.steps(&model.mean_offset(scans)?, 1.0);
        means.push(json!({ "name": name, "scans": scans.len(), "steps": steps }));
    }
    study.each_effect(collection, model, |test, found, _| {
        let differs: Vec<bool> = found.q.iter().map(|&q| q < FALSE_DISCOVERY_RATE).collect();
        let is_plain = test.pair.is_some() && test.design.is_plain();
        let [low, _, high] = test.range;
        tests.push(json!({
            "variable": test.variable,
            "pair": test.pair,
            "range": test.range,
            "design": test.description(),
            "change": (!is_plain).then(|| stage.steps(&found.slope, (high - low) as f32)),
            "share": found.share,
            "p": found.p,
            "sizeP": found.size_p,
            "differs": packing::bits(&differs),
        }));
        Ok(())
    })?;
    Ok(json!({
        "unit": model.unit,
        "rate": FALSE_DISCOVERY_RATE.to_string(),
        "means": means,
        "tests": tests,
    }))
}
