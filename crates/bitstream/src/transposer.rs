//! The transposer extension element.
