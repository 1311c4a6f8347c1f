//! What an output does not hold.

use fluxlock_formats::{Loss, LossKind};

use super::{say, some_of};

/// Each hole and bad sector of a raw image gets a line of its own, up to this many of a kind.
const OFFSETS_SHOWN: usize = 200;

pub(crate) fn losses(losses: &[Loss]) -> String {
    let mut text = String::new();
    for group in losses.chunk_by(|a, b| a.kind == b.kind) {
        let kind = group[0].kind;
        let place = |loss: &Loss| {
            Some(format!(
                "{}{}",
                loss.place?,
                loss.sector.map_or(String::new(), |sector| format!("/{sector}"))
            ))
        };
        let places: Vec<String> = group.iter().filter_map(place).collect();
        if places.is_empty() {
            say!(text, "  {}", kind.meaning());
        } else if matches!(kind, LossKind::Filled | LossKind::ErrorFlag) {
            say!(text, "  {} ({}):", kind.meaning(), group.len());
            // Neighbours on one track share a line.
            let runs = group.chunk_by(|a, b| {
                a.place == b.place && a.sector.and_then(|sector| sector.checked_add(1)) == b.sector
            });
            for run in runs.clone().take(OFFSETS_SHOWN) {
                let numbers = |of: fn(&Loss) -> u64| {
                    run.iter().map(|loss| of(loss).to_string()).collect::<Vec<_>>().join(", ")
                };
                say!(
                    text,
                    "    track {} sector {} at offset {}",
                    run[0].place.unwrap_or_default(),
                    numbers(|loss| loss.sector.unwrap_or(0).into()),
                    numbers(|loss| loss.offset.unwrap_or(0))
                );
            }
            if runs.count() > OFFSETS_SHOWN {
                say!(text, "    and more; --json has them all");
            }
        } else {
            say!(text, "  {} ({}): {}", kind.meaning(), places.len(), some_of(places, 6));
        }
    }
    text
}
