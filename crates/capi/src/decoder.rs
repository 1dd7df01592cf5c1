//! Access units in, samples out.

use std::mem::MaybeUninit;

use aacord::{DecodeOptions, Decoder, Drc, Frame};

use crate::boundary::{Guarded, answer, array, choose, guard, required};
use crate::{AacordFormat, AacordStatus};

/// The full dynamic range.
pub const AACORD_DRC_OFF: u32 = 0;
/// For not waking anyone.
pub const AACORD_DRC_NIGHT: u32 = 1;
/// For noisy surroundings.
pub const AACORD_DRC_NOISY: u32 = 2;
/// For small loudspeakers.
pub const AACORD_DRC_LIMITED: u32 = 3;
/// For a low volume.
pub const AACORD_DRC_LOW_LEVEL: u32 = 4;
/// For clearer dialogue.
pub const AACORD_DRC_DIALOG: u32 = 5;
/// Compression for no one purpose.
pub const AACORD_DRC_GENERAL: u32 = 6;

const EFFECTS: [Drc; 7] =
    [Drc::Off, Drc::Night, Drc::Noisy, Drc::Limited, Drc::LowLevel, Drc::Dialog, Drc::General];

/// Choices for a decoder. All zeros leave the stream as it is.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct AacordDecodeOptions {
    /// The loudness to bring the stream to, from -63 to -5 LKFS, or 0.
    pub loudness: f32,
    /// One of `AACORD_DRC_*`.
    pub drc: u32,
}

/// Decoded audio. It lasts until the next call on its decoder.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct AacordFrame {
    /// `length * format.channels` samples.
    pub samples: *const f32,
    /// Samples in each channel.
    pub length: usize,
    /// It may change from one frame to the next.
    pub format: AacordFormat,
}

impl From<Frame<'_>> for AacordFrame {
    fn from(frame: Frame) -> Self {
        Self { samples: frame.samples().as_ptr(), length: frame.length(), format: frame.format().into() }
    }
}

/// A decoder for one stream.
pub struct AacordDecoder(Guarded<Decoder>);

/// Makes a decoder from an AudioSpecificConfig. `options` may be null. On failure `*decoder` is null.
///
/// # Safety
///
/// `config` must point to `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aacord_decoder_new(
    config: *const u8,
    size: usize,
    options: Option<&AacordDecodeOptions>,
    decoder: Option<&mut MaybeUninit<Option<Box<AacordDecoder>>>>,
) -> AacordStatus {
    guard(|| {
        let place = required(decoder, "decoder")?.write(None);
        // SAFETY: the caller vouches for the array.
        let config = unsafe { array(config, size, "config") }?;
        let AacordDecodeOptions { loudness, drc } = options.copied().unwrap_or_default();
        let options = DecodeOptions::new().drc(choose(&EFFECTS, drc, "drc")?);
        let options = if loudness == 0.0 { options } else { options.loudness(loudness) };
        *place = Some(Box::new(AacordDecoder(Guarded::new(Decoder::new(config, &options)?))));
        Ok(())
    })
}

/// Decodes one access unit. If the unit is at fault, `aacord_decoder_conceal` fills the gap and decoding goes on.
///
/// # Safety
///
/// `unit` must point to `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn aacord_decoder_decode(
    decoder: Option<&mut AacordDecoder>,
    unit: *const u8,
    size: usize,
    frame: Option<&mut MaybeUninit<AacordFrame>>,
) -> AacordStatus {
    guard(|| {
        // SAFETY: the caller vouches for the array.
        let unit = unsafe { array(unit, size, "unit") }?;
        answer(frame, "frame", || {
            required(decoder, "decoder")?.0.with(|decoder| Ok(decoder.decode(unit)?.into()))
        })
    })
}

/// Makes up a frame in place of a unit that is lost or damaged. A run of them fades out.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_decoder_conceal(
    decoder: Option<&mut AacordDecoder>,
    frame: Option<&mut MaybeUninit<AacordFrame>>,
) -> AacordStatus {
    guard(|| {
        answer(frame, "frame", || {
            required(decoder, "decoder")?.0.with(|decoder| Ok(decoder.conceal().into()))
        })
    })
}

/// Forgets the signal so far, before a jump to another place in the stream.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_decoder_reset(decoder: Option<&mut AacordDecoder>) -> AacordStatus {
    guard(|| {
        required(decoder, "decoder")?.0.with(|decoder| {
            decoder.reset();
            Ok(())
        })
    })
}

/// Frees a decoder. Null is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn aacord_decoder_free(decoder: Option<Box<AacordDecoder>>) {
    guard(|| {
        drop(decoder);
        Ok(())
    });
}
