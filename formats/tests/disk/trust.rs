//! No wrong sector is called right.
