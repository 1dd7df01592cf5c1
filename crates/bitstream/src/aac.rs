//! AAC raw data blocks.
