//! The rules of `verify`, on captures that are built for them.

mod limits;
mod page;
mod plan;
mod rules;

use fluxlock_codec::Effort;
use fluxlock_codec::drive::Drive;
use fluxlock_codec::verify::{Blueprint, Evidence, Finding, Inspection, Rule};
use plan::Capture;

/// Decodes each of `captures`, and gives the findings on them all.
fn findings(drive: Option<&Drive>, captures: &[Capture], blueprints: &[Blueprint]) -> Vec<Finding> {
    let mut inspection = Inspection::new(drive);
    for capture in captures {
        let decoder = crate::decoder(Effort::Normal).with_layout(capture.layout.clone());
        let mut track = decoder.decode(capture.place, std::slice::from_ref(&capture.flux));
        track.place.cylinder *= capture.step;
        let evidence = Evidence::Flux(&capture.flux);
        inspection.add_track_of_format(capture.place, &track, &capture.ids, evidence, blueprints);
    }
    inspection.finish()
}

/// The worst finding of `rule`.
fn finding(rule: Rule, findings: Vec<Finding>) -> Finding {
    findings.into_iter().find(|finding| finding.rule == rule).unwrap_or_else(|| panic!("nothing on {rule:?}"))
}
