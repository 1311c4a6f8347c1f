//! Counting the different readings of one sector that have been held against its check.

use alloc::collections::BTreeSet;

use crate::layout::Field;

/// The offset and the prime of the 64-bit FNV-1a hash.
const FNV_OFFSET: u64 = 0xCBF2_9CE4_8422_2325;
const FNV_PRIME: u64 = 0x0100_0000_01B3;

/// The fingerprints of the readings that have been tried.
///
/// Each new reading is another chance for a wrong one to pass, while trying the same one again is not.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tries(BTreeSet<u64>);

impl Tries {
    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn contains(&self, field: &Field) -> bool {
        self.0.contains(&fingerprint(field))
    }

    pub(crate) fn add(&mut self, field: &Field) {
        self.0.insert(fingerprint(field));
    }
}

/// A hash of all that was read in `field`.
fn fingerprint(field: &Field) -> u64 {
    let stored = field.check.map_or(0, |check| check.stored).to_le_bytes();
    let bytes = [&field.data[..], &field.record, &[field.mark], &stored];
    bytes
        .into_iter()
        .flatten()
        .fold(FNV_OFFSET, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(FNV_PRIME))
}
