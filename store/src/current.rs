//! Which of a run's scans count, once some have been removed or matched anew.

use std::collections::HashMap;

use crate::RunState;

impl RunState {
    /// One scan for each name that has not been removed: its newest match, or else its newest
    /// attempt. So a match counts until one that replaces it is complete, which takes its place in
    /// the order.
    pub fn current(&self) -> Vec<u32> {
        let mut places: Vec<Option<u32>> = Vec::new();
        let mut by_name: HashMap<&str, (usize, u32)> = HashMap::new();
        let kept = (0..).zip(&self.inputs);
        for (scan, input) in kept.filter(|(scan, _)| !self.removed.contains(scan)) {
            let place = match by_name.get(input.name.as_str()) {
                Some(&(_, old)) if self.is_matched(old) && !self.is_matched(scan) => continue,
                Some(&(place, old)) if self.is_matched(old) => place,
                Some(&(place, _)) => {
                    places[place] = None;
                    places.len()
                }
                None => places.len(),
            };
            places.resize(places.len().max(place + 1), None);
            places[place] = Some(scan);
            by_name.insert(&input.name, (place, scan));
        }
        places.into_iter().flatten().collect()
    }

    /// Whether a scan has been through every stage.
    pub fn is_matched(&self, scan: u32) -> bool {
        scan < self.finished_scans() && self.findings[scan as usize].unusable.is_none()
    }

    /// The model's guides that [still stand](Self::still_stands). Their results are kept.
    pub fn guides(&self) -> impl Iterator<Item = u32> {
        let guides = self.manifest.template.iter().flat_map(|it| &it.guides);
        guides.copied().filter(|&scan| self.still_stands(scan))
    }

    /// Whether the user has neither removed a scan nor given it again with another file or other hints.
    pub fn still_stands(&self, scan: u32) -> bool {
        let given = |scan: usize| {
            let (input, file) = (&self.inputs[scan], self.findings[scan].contents());
            (
                file,
                &input.label,
                input.mirror,
                input.keeps_side,
                &input.landmarks,
            )
        };
        let (scan, is_usable) = (scan as usize, |at: usize| {
            self.findings[at].unusable.is_none()
        });
        let is_namesake =
            |&at: &usize| self.inputs[at].name == self.inputs[scan].name && is_usable(at);
        let mut later = (scan + 1..self.inputs.len()).filter(is_namesake);
        is_usable(scan)
            && !self.removed.contains(&(scan as u32))
            && later.all(|at| given(at) == given(scan))
    }

    /// The scan whose triangulation the template has. Its results are kept even if it is not current.
    pub fn root(&self) -> Option<u32> {
        self.manifest.template.as_ref().map(|it| it.root)
    }
}
