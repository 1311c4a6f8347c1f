//! Disks whose tracks are not all alike.
