//! Samples in, access units out.

use std::mem::MaybeUninit;

use aacord::{BitRate, EncodeOptions, Encoder, Format, Profile};

use crate::boundary::{Failure, Guarded, Result, answer, array, choose, guard, required};
use crate::{AacordFormat, AacordStatus};

/// AAC-LC from 48 kb/s a channel up, and USAC or HE-AAC below.
pub const AACORD_PROFILE_AUTO: u32 = 0;
/// AAC-LC.
pub const AACORD_PROFILE_LC: u32 = 1;
/// HE-AAC.
pub const AACORD_PROFILE_HE: u32 = 2;
/// HE-AAC v2.
pub const AACORD_PROFILE_HE_V2: u32 = 3;
/// USAC (xHE-AAC).
pub const AACORD_PROFILE_USAC: u32 = 4;

const PROFILES: [Option<Profile>; 5] =
    [None, Some(Profile::Lc), Some(Profile::He), Some(Profile::HeV2), Some(Profile::Usac)];

/// Choices for an encoder. All zeros give AAC-LC of high quality.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct AacordEncodeOptions {
    /// One of `AACORD_PROFILE_*`.
    pub profile: u32,
    /// The average bits a second of all channels together, or 0.
    pub bit_rate: u32,
    /// Instead of a bit rate, a constant quality from 1 to 9, or 0.
    pub quality: u8,
    /// Whether the bit rate also holds within the decoder's buffer.
    pub constant: bool,
}

impl AacordEncodeOptions {
    fn checked(self) -> Result<EncodeOptions> {
        let options = EncodeOptions::new();
        let options =
            choose(&PROFILES, self.profile, "profile")?.into_iter().fold(options, EncodeOptions::profile);
        Ok(match (self.bit_rate, self.quality, self.constant) {
            (0, _, true) => return Err(Failure::setting("`constant` needs a `bit_rate`")),
            (0, 0, _) => options,
            (0, quality, _) => options.bit_rate(BitRate::Quality(quality)),
            (rate, 0, true) => options.bit_rate(BitRate::Constant(rate)),
            (rate, 0, false) => options.bit_rate(BitRate::Average(rate)),
            _ => return Err(Failure::setting("give `bit_rate` or `quality`, not both")),
        })
    }
}

/// What a muxer must know about an encoder's stream.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct AacordStream {
    /// The AudioSpecificConfig. It lasts as long as the encoder.
    pub config: *const u8,
    /// Its size in bytes.
    pub config_size: usize,
    /// What a decoder gives. The input is resampled if its rate is another.
    pub format: AacordFormat,
    /// One of `AACORD_PROFILE_*`, other than the automatic one.
    pub profile: u32,
    /// The samples of each channel that an access unit decodes to.
    pub frame_length: usize,
    /// The decoded samples of each channel that come before the recording.
    pub delay: usize,
    /// The recording's samples in each channel so far; exact after `aacord_encoder_finish`.
    pub length: u64,
}

/// An access unit. It lasts until the next call on its encoder.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct AacordPacket {
    /// Null when more samples are needed, or after the last unit.
    pub data: *const u8,
    /// The size in bytes.
    pub size: usize,
    /// Whether playback can start here.
    pub is_sync: bool,
}

/// An encoder for one stream.
pub struct AacordEncoder {
    inner: Guarded<Encoder>,
    config: Vec<u8>,
}

/// Makes an encoder for audio of the format `source`. `options` may be null. On failure `*encoder` is null.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_encoder_new(
    source: AacordFormat,
    options: Option<&AacordEncodeOptions>,
    encoder: Option<&mut MaybeUninit<Option<Box<AacordEncoder>>>>,
) -> AacordStatus {
    guard(|| {
        let place = required(encoder, "encoder")?.write(None);
        let format = Format::new(source.sample_rate, source.channels as usize)?;
        let format =
            if source.channel_mask == 0 { format } else { format.with_channel_mask(source.channel_mask)? };
        let inner = Encoder::new(format, &options.copied().unwrap_or_default().checked()?)?;
        *place = Some(Box::new(AacordEncoder { config: inner.config(), inner: Guarded::new(inner) }));
        Ok(())
    })
}

/// Describes the encoder's stream.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_encoder_stream(
    encoder: Option<&mut AacordEncoder>,
    stream: Option<&mut MaybeUninit<AacordStream>>,
) -> AacordStatus {
    guard(|| {
        let AacordEncoder { inner, config } = required(encoder, "encoder")?;
        let describe = |inner: &mut Encoder| {
            Ok(AacordStream {
                config: config.as_ptr(),
                config_size: config.len(),
                format: inner.format().into(),
                profile: PROFILES.iter().position(|&known| known == Some(inner.profile())).unwrap_or(0)
                    as u32,
                frame_length: inner.frame_length(),
                delay: inner.delay(),
                length: inner.length(),
            })
        };
        answer(stream, "stream", || inner.with(describe))
    })
}

/// Takes `count` samples, the same number for each channel. They wait in memory until their units are pulled.
///
/// # Safety
///
/// `samples` must point to `count` floats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aacord_encoder_push(
    encoder: Option<&mut AacordEncoder>,
    samples: *const f32,
    count: usize,
) -> AacordStatus {
    guard(|| {
        // SAFETY: the caller vouches for the array.
        let samples = unsafe { array(samples, count, "samples") }?;
        required(encoder, "encoder")?.inner.with(|inner| Ok(inner.push(samples)?))
    })
}

/// Ends the input, so that all the remaining units can be pulled.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_encoder_finish(encoder: Option<&mut AacordEncoder>) -> AacordStatus {
    guard(|| {
        required(encoder, "encoder")?.inner.with(|inner| {
            inner.finish();
            Ok(())
        })
    })
}

/// Gives the next access unit, if one is ready.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_encoder_pull(
    encoder: Option<&mut AacordEncoder>,
    packet: Option<&mut MaybeUninit<AacordPacket>>,
) -> AacordStatus {
    let pull = |inner: &mut Encoder| {
        Ok(match inner.pull() {
            Some(unit) => {
                AacordPacket { data: unit.data().as_ptr(), size: unit.data().len(), is_sync: unit.is_sync() }
            }
            None => AacordPacket { data: std::ptr::null(), size: 0, is_sync: false },
        })
    };
    guard(|| answer(packet, "packet", || required(encoder, "encoder")?.inner.with(pull)))
}

/// Frees an encoder. Null is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_encoder_free(encoder: Option<Box<AacordEncoder>>) {
    guard(|| {
        drop(encoder);
        Ok(())
    });
}
