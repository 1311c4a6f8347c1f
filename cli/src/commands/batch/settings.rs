//! The flags of a batch as one line of text, by which a later run can tell whether it would write the same.

use std::collections::BTreeMap;

use crate::args::{Batch, Global};
use crate::failure::Result;
use crate::{hash, input};

/// Every flag that can change an output. Manifests hold this text, so a change to its order or spelling
/// would make every finished disk be converted again.
pub(super) fn describe(global: &Global, Batch { reading, writing, .. }: &Batch) -> Result<String> {
    let values = [
        ("to", writing.to.map(|to| to.name().to_owned())),
        ("effort", Some(format!("{:?}", reading.effort).to_lowercase())),
        ("from", reading.from.map(|from| from.name().to_owned())),
        ("format", reading.format.clone()),
        ("tracks", reading.tracks.as_ref().map(ToString::to_string)),
        ("drive", writing.drive.clone()),
        ("precompensation", writing.precompensation.map(|nanos| nanos.to_string())),
        ("turns", writing.turns.map(|turns| turns.to_string())),
    ];
    let switches = [
        ("double-step", writing.double_step),
        ("whole-turns", writing.whole_turns),
        ("reverse", reading.reverse),
        ("repair", writing.repair),
        ("as-captured", writing.as_captured),
        ("mapfile", writing.mapfile.is_some()),
    ];
    let mut settings = Vec::new();
    for (name, value) in values {
        if let Some(value) = value {
            settings.push(format!("{name}={value}"));
        }
    }
    for (name, is_set) in switches {
        if is_set {
            settings.push(name.to_owned());
        }
    }
    let definitions = input::files(global, reading, &[]);
    if !definitions.is_empty() {
        settings.push(format!("definitions={}", hash::sha256(&definitions)?));
    }
    // A limit counts too, since it may cut recovery short. If one is given twice, the later value holds.
    let limits: BTreeMap<&str, u64> = global.limit.iter().map(|limit| (&*limit.name, limit.value)).collect();
    settings.extend(limits.iter().map(|(name, value)| format!("limit-{name}={value}")));
    Ok(settings.join(" "))
}
