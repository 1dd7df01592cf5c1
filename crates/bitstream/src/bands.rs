//! Scale factor band tables.
