//! Decodes packets from another demuxer, here Symphonia's MP4 reader.
//!
//!     cargo run --example packets song.m4a

use std::fs::File;

use aacord::{DecodeOptions, Decoder};
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::default::formats::IsoMp4Reader;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = File::open(std::env::args_os().nth(1).ok_or("name an MP4 file")?)?;
    let mut demuxer = IsoMp4Reader::try_new(
        MediaSourceStream::new(Box::new(file), Default::default()),
        Default::default(),
    )?;
    let track = demuxer.default_track(TrackType::Audio).ok_or("the file has no audio track")?;
    let config = track.codec_params.as_ref().and_then(|codec| codec.audio()?.extra_data.as_deref());

    let mut decoder = Decoder::new(config.ok_or("the track is not AAC")?, &DecodeOptions::new())?;
    let (track, mut length) = (track.id, 0);
    while let Some(packet) = demuxer.next_packet()? {
        if packet.track_id == track {
            let frame = match decoder.decode(&packet.data) {
                Ok(frame) => frame,
                Err(_) => decoder.conceal(),
            };
            length += frame.length();
        }
    }
    println!("{length} samples of {}, with priming and padding", decoder.format());
    Ok(())
}
