//! Whole disks against formats and drives.
