//! The words match the exit code.
