//! What is written works in the tool that it is for.
