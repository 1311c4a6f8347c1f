//! The work that recovery may still do on one track.

use alloc::rc::Rc;
use core::cell::Cell;

/// The work of taking one path past one transition, in sequence detection and in simpler searches.
pub(super) const DETECTING: usize = 9;
pub(super) const FOLLOWING: usize = 3;

/// A count that all of a track's channels share. Once it runs out, every search finds nothing, so no
/// decision can rest on a comparison that was cut short.
#[derive(Clone, Debug)]
pub(super) struct Work(Rc<Cell<u64>>);

impl Work {
    pub(super) fn new(units: u64) -> Self {
        Self(Rc::new(Cell::new(units)))
    }

    /// `None` if that was the last of it.
    #[inline]
    pub(super) fn spend(&self, units: usize) -> Option<()> {
        self.0.set(self.0.get().saturating_sub(units as u64));
        (!self.is_spent()).then_some(())
    }

    pub(super) fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}
