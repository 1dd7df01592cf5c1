//! Blind bandwidth extension.
