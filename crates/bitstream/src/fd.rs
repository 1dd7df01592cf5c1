//! What AAC and USAC frequency-domain channels share.
