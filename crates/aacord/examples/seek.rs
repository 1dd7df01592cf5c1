//! Jumps to the middle of a file and prints the first samples there.
//!
//!     cargo run --example seek song.m4a

use aacord::{DecodeOptions, Reader};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name a file to seek in")?;
    let mut reader = Reader::open(path, &DecodeOptions::new())?;
    let middle = reader.length().ok_or("the length is not known")? / 2;
    reader.seek(middle)?;
    let frame = reader.read()?.ok_or("the file has no audio")?;
    let (time, channels) = (frame.format().duration_of(middle), frame.format().channels());
    println!("sample {middle}, at {time:.3?}: {:?}", &frame.samples()[..channels]);
    Ok(())
}
