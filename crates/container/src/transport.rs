//! ADTS, ADIF and LOAS.
