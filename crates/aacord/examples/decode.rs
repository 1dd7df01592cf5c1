//! Decodes a file and prints its peak level.
//!
//!     cargo run --example decode song.m4a

use aacord::{DecodeOptions, Reader};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name a file to decode")?;
    let mut reader = Reader::open(path, &DecodeOptions::new())?;
    let mut peak = 0f32;
    while let Some(frame) = reader.read()? {
        peak = frame.samples().iter().fold(peak, |peak, sample| peak.max(sample.abs()));
    }
    for warning in reader.warnings() {
        eprintln!("warning: {warning}");
    }
    println!("{}, {}, peak at {:.1} dBFS", reader.decoder().profile(), reader.format(), 20.0 * peak.log10());
    Ok(())
}
