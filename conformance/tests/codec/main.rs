//! Tests of the whole codec through its public library, with signals made here and FDK as the independent party.

mod damage;
mod dynamics;
mod fdk;
mod files;
mod interop;
mod mutation;
mod round_trip;
mod seeking;
mod support;
mod transports;
