//! Encodes audio that arrives through a callback, as from a sound card, to a stream that plays while it grows.
//!
//!     cargo run --example encode live.aac

use std::fs::File;

use aacord::{BitRate, Container, EncodeOptions, Format, Writer};

/// Stands in for a sound card: two seconds of a tone in mono, in blocks of 10 ms.
fn capture(mut callback: impl FnMut(&[f32]) -> aacord::Result<()>) -> aacord::Result<()> {
    let block: Vec<f32> =
        (0..480).map(|index| 0.2 * (index as f32 * std::f32::consts::TAU / 120.0).sin()).collect();
    (0..200).try_for_each(|_| callback(&block))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name a new file to write")?;
    let options = EncodeOptions::new().container(Container::Adts).bit_rate(BitRate::Constant(64_000));
    let mut writer = Writer::new(File::create_new(path)?, Format::new(48_000, 1)?, &options)?;
    capture(|samples| writer.write(samples))?;
    let summary = writer.finish()?;
    println!("{} samples as {} at {:.0} bit/s", summary.length(), summary.profile(), summary.bit_rate());
    Ok(())
}
