//! Opens a 20-hour M4B and seeks to its middle, beside the cost of decoding one minute of it.
//!
//!     cargo bench -p aacord --bench audiobook

use std::error::Error;
use std::fs::{self, File};
use std::hint::black_box;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use aacord::{BitRate, Chapter, DecodeOptions, EncodeOptions, Encoder, Format, Metadata, Profile, Reader};
use aacord_container::mp4::{Description, Index};

const RATE: u32 = 44_100;
const HOURS: u64 = 20;
const RUNS: usize = 7;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Encodes ten seconds, and repeats their access units.
fn write_book(path: &Path, profile: Profile, bit_rate: u32) -> Result<()> {
    let options =
        EncodeOptions::new().profile(profile).bit_rate(BitRate::Average(bit_rate)).sample_rate(RATE);
    let mut encoder = Encoder::new(Format::new(RATE, 2)?, &options)?;
    let mut random = fastrand::Rng::with_seed(1);
    let sample = |index: u32| 0.2 * ((index / 2) as f32 * 0.03).sin() + 0.02 * (random.f32() - 0.5);
    encoder.push(&(0..2 * 10 * RATE).map(sample).collect::<Vec<_>>())?;
    let units: Vec<_> =
        std::iter::from_fn(|| encoder.pull().map(|unit| (unit.data().to_vec(), unit.is_sync()))).collect();

    let length = HOURS * 3600 * u64::from(RATE);
    let book =
        units.iter().cycle().take((length as usize + encoder.delay()).div_ceil(encoder.frame_length()));
    let mut index = Index::default();
    book.clone().try_for_each(|(unit, is_sync)| index.push(unit.len(), *is_sync))?;
    let track = Description {
        config: encoder.config(),
        sample_rate: RATE,
        channels: 2,
        unit_length: encoder.frame_length() as u32,
        delay: encoder.delay() as u32,
        roll_distance: (profile != Profile::Usac).then_some(1),
        gapless_note: false,
    };
    let mut metadata = Metadata::default();
    metadata.set_chapters(
        (0..3 * HOURS)
            .map(|part| Chapter::new(Duration::from_secs(1200 * part), format!("Part {part}")))
            .collect(),
    );
    let mut file = BufWriter::new(File::create(path)?);
    file.write_all(&index.header(&track, length, &metadata))?;
    book.into_iter().try_for_each(|(unit, _)| file.write_all(unit))?;
    Ok(file.flush()?)
}

fn measure(path: &Path) -> Result<()> {
    let (mut seeking, mut decoding) = (Duration::MAX, Duration::MAX);
    for _ in 0..RUNS {
        let start = Instant::now();
        let mut reader = Reader::open(path, &DecodeOptions::new().strict(true))?;
        let middle = reader.length().ok_or("no length")? / 2;
        reader.seek(middle)?;
        black_box(reader.read()?);
        seeking = seeking.min(start.elapsed());

        let start = Instant::now();
        while reader.position() < middle + 60 * u64::from(RATE) {
            black_box(reader.read()?.ok_or("the book ends early")?);
        }
        decoding = decoding.min(start.elapsed());
    }
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let memory = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).map_or("unknown", str::trim);
    let ratio = seeking.div_duration_f64(decoding);
    println!(
        "  open and seek {seeking:.1?}, decode a minute {decoding:.1?}: ratio {ratio:.2}; peak memory {memory}"
    );
    Ok(())
}

fn main() -> Result<()> {
    if let Some(path) = std::env::args().nth(1).filter(|argument| argument.ends_with(".m4b")) {
        return measure(Path::new(&path));
    }
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("book.m4b");
    for (profile, bit_rate) in [(Profile::Lc, 64_000), (Profile::He, 32_000), (Profile::Usac, 24_000)] {
        write_book(&path, profile, bit_rate)?;
        println!("{profile}, {HOURS} hours, {} MB", fs::metadata(&path)?.len() / 1_000_000);
        // A process of its own, so that the peak memory is the reader's alone.
        if !Command::new(std::env::current_exe()?).arg(&path).status()?.success() {
            return Err("the measurement failed".into());
        }
    }
    Ok(())
}
