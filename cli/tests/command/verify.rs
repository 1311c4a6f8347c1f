//! What `verify` tells an owner.
