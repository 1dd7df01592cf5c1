//! Blocks that are built by hand, decoded.
