//! What a disk is, by the evidence.
//!
//! A raw image says nothing of its own geometry. So [`search`] lists the ways to read it, each
//! [`candidate`] is scored by size, [`extension`] and content, and [`raw`] chooses one or gives a
//! [`refusal`].
//!
//! A capture shows its geometry, and [`name`](mod@name) only has to say which machine's it is. Both ask a
//! [`signature`] what the first sectors say, through a [`view`] of them.

mod candidate;
mod extension;
mod fat;
mod name;
mod raw;
mod reading;
mod refusal;
mod search;
mod signature;
mod unread;
mod view;

pub(crate) use extension::is_generic_extension;
pub use name::NameBasis;
pub(crate) use name::name;
pub(crate) use reading::{Fit, RawImage, Reading};
pub(crate) use signature::Signature;

/// What a definition says for the sake of identification alone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Traits {
    /// What its machine writes on a disk, by which the disk can be known.
    pub signature: Option<Signature>,
    /// Its size alone is no reason to take an image for it.
    pub needs_evidence: bool,
    /// Its definition gives the order of its sides, and did not leave that to the default.
    pub states_order: bool,
    /// It has no tracks of its own, and stands for whatever is detected, as `ibm.scan` does.
    pub is_scan: bool,
    /// The name of the container in which its machine's images are usually kept.
    pub container: Option<String>,
    /// The offset in a raw image of the byte that gives the volume number of the sector IDs.
    pub volume_at: Option<u64>,
}
