//! What a file's header says about its disk, beyond the tracks.

/// Facts that no track shows. A container keeps its own when it is written to itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    /// An emulator must not write to the disk.
    pub write_protected: bool,
}
