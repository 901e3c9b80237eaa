//! Whether a run looks wrong as a whole, and why that might be.

use isomush_reduce::Doubt;
use isomush_store::{Run, ScanRecord};

/// With more than this share of its scans doubtful, the fault is the collection's and not theirs.
const MANY: f32 = 1.0 / 3.0;

/// A few sentences for the user, if many of the run's scans are doubtful.
pub fn diagnosis(run: &Run) -> Option<String> {
    let count = |is: &dyn Fn(&ScanRecord) -> bool| {
        let doubtful = run.matched().filter(|scan| scan.finding.is_doubtful());
        doubtful.filter(|scan| is(scan)).count()
    };
    let (doubtful, all) = (count(&|_| true), run.matched().count());
    if doubtful < 2 || doubtful as f32 <= MANY * all as f32 {
        return None;
    }
    let cause = if 2 * count(&|it| it.finding.doubt == Some(Doubt::OtherSide)) >= doubtful {
        "They seem to be of the other side than the template. Check --mirror and --keep-sides."
    } else if 2 * count(&|it| it.finding.doubt == Some(Doubt::Turn)) >= doubtful {
        match run.parameters().is_prealigned {
            true => "They fit about as well after a turn, and may not lie alike. Give --landmarks.",
            false => {
                "They are nearly symmetric, and fit about as well after a turn. Give --prealigned \
                 if they face the same way, or else --landmarks."
            }
        }
    } else if 2 * count(&|it| it.finding.looks_partial) >= doubtful {
        "They seem to be parts. Run with --partial --reference NAME_OF_A_WHOLE_SCAN."
    } else {
        "They differ much from the template: they may be of several kinds, or left and right. Try \
         another --reference, --mirror for one side, or --landmarks."
    };
    Some(format!(
        "This run may be wrong as a whole: {doubtful} of its {all} scans are doubtful. {cause}"
    ))
}
