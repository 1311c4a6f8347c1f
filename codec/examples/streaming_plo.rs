//! Feeds the PLO as flux arrives, as an emulator or firmware would, and watches for MFM syncs.
//! Nothing in the loop allocates.

mod capture;

use fluxlock_codec::{Gains, Nanos, Plo};

const THREE_SYNCS: u64 = 0x4489_4489_4489;

fn main() {
    let mut plo = Plo::new(Nanos(25.0), Nanos(2000.0), Gains::default());
    let (mut recent, mut marks) = (0u64, 0);
    for ticks in capture::timings(1) {
        recent = recent.unbounded_shl(plo.push(ticks)) | 1;
        marks += usize::from(recent & 0xFFFF_FFFF_FFFF == THREE_SYNCS);
    }
    println!("{marks} address marks");
    assert_eq!(marks, 18);
}
