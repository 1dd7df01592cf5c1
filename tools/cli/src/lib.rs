//! What the aacord command-line tools share. This crate has no API of its own.
