//! The work that recovery may still do on one track.

use alloc::rc::Rc;
use core::cell::Cell;

/// A count of units of work, which all its clones share.
///
/// Once it has run out, every search finds nothing. So no decision can rest on a comparison that was cut
/// short.
#[derive(Clone, Debug)]
pub(crate) struct Work(Rc<Cell<u64>>);

impl Work {
    pub(crate) fn new(units: u64) -> Self {
        Self(Rc::new(Cell::new(units)))
    }

    #[inline]
    pub(super) fn spend(&self, units: usize) {
        self.0.set(self.0.get().saturating_sub(units as u64));
    }

    #[inline]
    pub(crate) fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}
