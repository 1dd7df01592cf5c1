//! Encodes to a file or a pipe.

use std::fmt;
use std::io::{BufReader, BufWriter, Read, Seek, Write};

use aacord_container::{mp4, transport};
use tempfile::SpooledTempFile;

use crate::{
    Container, EncodeOptions, Encoder, Error, Format, Loudness, LoudnessMeter, Metadata, Profile, Result,
};

/// Samples of each channel that go to the encoder at once, so that a long slice is never copied whole.
const BLOCK_FRAMES: usize = 4096;
/// Audio that waits for its MP4 header stays in memory up to this size, and then moves to a temporary file.
const SPOOL_BYTES: usize = 4 << 20;
const IO_BUFFER_BYTES: usize = 1 << 16;

/// What a [`Writer`] has written.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    profile: Profile,
    has_sbr: bool,
    format: Format,
    length: u64,
    bit_rate: f64,
    is_clipped: bool,
}

impl Summary {
    /// The stream's profile.
    pub fn profile(&self) -> Profile {
        self.profile
    }

    /// Whether the stream uses spectral band replication.
    pub fn has_sbr(&self) -> bool {
        self.has_sbr
    }

    /// The format that a decoder will give.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The samples of each channel, at the stream's rate.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The average bits a second of the coded audio, without the container.
    pub fn bit_rate(&self) -> f64 {
        self.bit_rate
    }

    /// Whether any sample was too far above full scale to be kept.
    pub fn is_clipped(&self) -> bool {
        self.is_clipped
    }
}

enum Muxer {
    /// The header comes first but is known last, so the units wait in a spool.
    Mp4 {
        index: mp4::Index,
        spool: BufWriter<SpooledTempFile>,
        metadata: Metadata,
    },
    Fragments(mp4::Fragmenter),
    Transport(transport::Framer),
}

/// Encodes samples into a container.
///
/// Plain MP4 has its header first, so nothing is written until [`Writer::finish`]; beyond 4 MiB the coded audio
/// waits in the system's temporary folder. The other containers are written as the audio arrives.
///
/// ```
/// use aacord::{BitRate, EncodeOptions, Format, Metadata, Writer};
///
/// let mut metadata = Metadata::default();
/// metadata.set_tag("title", "A tone");
/// let options = EncodeOptions::new().bit_rate(BitRate::Average(96_000));
/// let mut file = Vec::new();
/// let mut writer = Writer::with_metadata(&mut file, Format::new(48_000, 1)?, &options, metadata)?;
/// let tone: Vec<f32> = (0..4800).map(|n| 0.2 * (n as f32 * 0.06).sin()).collect();
/// writer.write(&tone)?;
/// assert_eq!(writer.finish()?.length(), 4800);
/// # Ok::<(), aacord::Error>(())
/// ```
pub struct Writer<W: Write> {
    output: W,
    encoder: Encoder,
    muxer: Muxer,
    meter: Option<LoudnessMeter>,
    /// Container bytes on their way to the output.
    framed: Vec<u8>,
    units: u64,
    payload_bytes: u64,
}

fn describe(encoder: &Encoder) -> mp4::Description {
    mp4::Description {
        config: encoder.config(),
        sample_rate: encoder.format().sample_rate(),
        channels: encoder.format().channels() as u32,
        unit_length: encoder.frame_length() as u32,
        delay: encoder.delay() as u32,
        // One unit fills the filter bank's overlap; SBR's own delay reaches into a second.
        roll_distance: match encoder.profile() {
            Profile::Lc => Some(1),
            Profile::He | Profile::HeV2 => Some(2),
            Profile::Usac => None,
        },
        gapless_note: encoder.profile() == Profile::Lc,
    }
}

impl<W: Write> Writer<W> {
    /// Starts a stream of audio in the format `source`.
    pub fn new(output: W, source: Format, options: &EncodeOptions) -> Result<Self> {
        Self::with_metadata(output, source, options, Metadata::default())
    }

    /// Starts a stream with tags, a cover and chapters. ADTS and LOAS have no place for them.
    pub fn with_metadata(
        output: W,
        source: Format,
        options: &EncodeOptions,
        metadata: Metadata,
    ) -> Result<Self> {
        let measures = options.container == Container::Mp4 && !options.has_loudness();
        // Any value keeps room in the configuration for the measured one.
        let options =
            if measures { options.clone().loudness(Loudness::new(0.0, 0.0)) } else { options.clone() };
        let encoder = Encoder::new(source, &options)?;
        let meter = (measures && encoder.profile() == Profile::Usac)
            .then(|| LoudnessMeter::new(source))
            .transpose()?;

        let mut framed = Vec::new();
        let framer = |kind| {
            transport::Framer::new(kind, encoder.inner.config()).map_err(|e| Error::setting(e.to_string()))
        };
        let muxer = match options.container {
            Container::Mp4 => {
                let spool = BufWriter::with_capacity(IO_BUFFER_BYTES, SpooledTempFile::new(SPOOL_BYTES));
                Muxer::Mp4 { index: mp4::Index::default(), spool, metadata }
            }
            Container::FragmentedMp4 => {
                Muxer::Fragments(mp4::Fragmenter::new(describe(&encoder), &metadata, &mut framed))
            }
            Container::Adts => Muxer::Transport(framer(transport::Kind::Adts)?),
            Container::Loas => Muxer::Transport(framer(transport::Kind::Loas)?),
            Container::Adif => return Err(Error::setting("ADIF is not written; use MP4, ADTS or LOAS")),
        };
        Ok(Self { output, encoder, muxer, meter, framed, units: 0, payload_bytes: 0 })
    }

    /// The encoder, which knows what was chosen.
    pub fn encoder(&self) -> &Encoder {
        &self.encoder
    }

    /// Encodes interleaved samples with full scale at ±1.
    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        for block in samples.chunks(BLOCK_FRAMES * self.encoder.format().channels()) {
            self.encoder.push(block)?;
            if let Some(meter) = &mut self.meter {
                meter.push(block)?;
            }
            self.drain()?;
        }
        Ok(())
    }

    fn drain(&mut self) -> Result<()> {
        while let Some(packet) = self.encoder.pull() {
            let unit = packet.data();
            self.units += 1;
            self.payload_bytes += unit.len() as u64;
            match &mut self.muxer {
                Muxer::Mp4 { index, spool, .. } => {
                    index.push(unit.len(), packet.is_sync()).map_err(Error::of_container)?;
                    spool.write_all(unit).map_err(spool_failed)?;
                }
                Muxer::Fragments(fragmenter) => fragmenter.push(unit, packet.is_sync(), &mut self.framed),
                Muxer::Transport(framer) => {
                    framer.frame(unit, packet.is_sync(), &mut self.framed).map_err(Error::of_container)?
                }
            }
        }
        if !self.framed.is_empty() {
            self.output.write_all(&self.framed)?;
            self.output.flush()?;
            self.framed.clear();
        }
        Ok(())
    }

    /// Encodes what remains and completes the container. Without this call the stream is incomplete.
    pub fn finish(mut self) -> Result<Summary> {
        self.encoder.finish();
        self.drain()?;
        let Self { mut output, mut encoder, muxer, meter, mut framed, units, payload_bytes } = self;
        let (format, length) = (encoder.format(), encoder.length());
        match muxer {
            Muxer::Mp4 { index, spool, metadata } => {
                let is_measured = meter.map(|meter| encoder.inner.set_loudness(meter.finish().0)).is_some();
                let mut output = BufWriter::with_capacity(IO_BUFFER_BYTES, &mut output);
                output.write_all(&index.header(&describe(&encoder), length, &metadata))?;
                let mut spool = spool.into_inner().map_err(|error| spool_failed(error.into_error()))?;
                spool.rewind()?;
                let mut spool = BufReader::with_capacity(IO_BUFFER_BYTES, spool);
                for (size, is_sync) in index.units() {
                    framed.resize(size, 0);
                    spool.read_exact(&mut framed)?;
                    if is_sync && is_measured {
                        encoder.inner.restate_config(&mut framed);
                    }
                    output.write_all(&framed)?;
                }
                output.flush()?;
            }
            Muxer::Fragments(fragmenter) => {
                fragmenter.finish(length, &mut framed);
                output.write_all(&framed)?;
            }
            Muxer::Transport(_) => {}
        }
        output.flush()?;
        let seconds = format.duration_of(units.max(1) * encoder.frame_length() as u64).as_secs_f64();
        let (profile, has_sbr) = (encoder.profile(), encoder.inner.plan().sbr.is_some());
        Ok(Summary {
            profile,
            has_sbr,
            format,
            length,
            bit_rate: 8.0 * payload_bytes as f64 / seconds,
            is_clipped: encoder.is_clipped,
        })
    }
}

fn spool_failed(error: std::io::Error) -> Error {
    let folder = std::env::temp_dir();
    std::io::Error::new(error.kind(), format!("cannot hold the coded audio in {}: {error}", folder.display()))
        .into()
}

impl<W: Write> fmt::Debug for Writer<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Writer").field("encoder", &self.encoder).finish_non_exhaustive()
    }
}
