//! Layouts that are learnt from the disk.
