//! The one list of the layouts that are written as code.
//!
//! [`Definitions`](crate::Definitions) adds those that are written in TOML, and everything else gets its
//! layouts from there.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

use super::{Ibm, Layout, Rx02};
use crate::Encoding;

/// The layouts, in the order in which they are tried on an unknown track.
pub(crate) fn coded_layouts() -> Vec<Arc<dyn Layout>> {
    vec![Arc::new(Ibm::new(Encoding::Mfm)), Arc::new(Ibm::new(Encoding::Fm)), Arc::new(Rx02)]
}
