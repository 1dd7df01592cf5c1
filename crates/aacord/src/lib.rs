//! AAC-LC, HE-AAC and USAC (xHE-AAC) encoder and decoder.
