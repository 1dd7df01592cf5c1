//! USAC frames (ISO/IEC 23003-3).

pub mod arithmetic;
