//! Whatever a disk holds comes back, or is a named loss.
