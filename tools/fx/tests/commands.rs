//! `aacord-fx` from the command line.

use std::fs;
use std::process::Command;

use aacord::{Format, Metadata};
use aacord_cli::{Input, Output, SampleFormat, WavWriter};
use tempfile::TempDir;

/// A folder with `in.wav`: half a second of a 200 Hz sawtooth at 16 kHz, in stereo.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let output = Output::create(&folder.0.path().join("in.wav"), false).unwrap();
        let format = Format::new(16_000, 2).unwrap();
        let mut wav =
            WavWriter::new(output, format, SampleFormat::F32, Some(8000), &Metadata::default()).unwrap();
        wav.write(&(0..16_000).map(|n| (n / 2 % 80) as f32 / 80.0 - 0.5).collect::<Vec<_>>()).unwrap();
        wav.finish().unwrap();
        folder
    }

    /// The exit status, standard output and standard error.
    fn run(&self, arguments: &str) -> (i32, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_aacord-fx"));
        let done = command.args(arguments.split(' ')).current_dir(self.0.path()).output().unwrap();
        (
            done.status.code().unwrap(),
            String::from_utf8(done.stdout).unwrap(),
            String::from_utf8(done.stderr).unwrap(),
        )
    }

    fn read(&self, name: &str) -> (u32, Vec<f32>) {
        let (mut input, mut samples) = (Input::open(&self.0.path().join(name)).unwrap(), Vec::new());
        while let Some(block) = input.read().unwrap() {
            samples.extend_from_slice(block);
        }
        assert_eq!(input.frames(), Some(samples.len() as u64 / 2));
        (input.format().sample_rate(), samples)
    }
}

#[test]
fn each_command_writes_its_rate_and_length() {
    let folder = Folder::new();
    for (arguments, rate, frames) in [
        ("stretch --factor 3 --oversampling 2.5 --window dual-zero --frame 512", 16_000, 24_000),
        (
            "transpose --order 2,3 --weights 1,0.5 --crossovers 4000 --keep density --upsample 2",
            32_000,
            16_000,
        ),
        ("extend --sample-rate 44100 --vocoder filter-bank --attacks mirror", 44_100, 22_050),
        ("extend --cutoff 3000 --vocoder psola --detector spectrum", 16_000, 8000),
        ("extend --cutoff 4000 --method mdct", 16_000, 8000),
    ] {
        let (status, _, errors) = folder.run(&format!("{arguments} in.wav -o out.wav --force"));
        assert_eq!(status, 0, "{errors}");
        let (found_rate, samples) = folder.read("out.wav");
        assert_eq!((found_rate, samples.len()), (rate, 2 * frames), "{arguments}");
    }
}

#[test]
fn a_full_band_file_comes_back_unchanged_with_a_note() {
    let folder = Folder::new();
    assert!(folder.run("extend in.wav -o out.wav").2.contains("nothing was added"));
    assert!(folder.read("out.wav") == folder.read("in.wav"));
}

#[test]
fn a_curve_sets_the_gain() {
    let folder = Folder::new();
    fs::write(folder.0.path().join("curve.csv"), "\u{feff}Time;Gain_dB\r\n0;-20,0\r\n").unwrap();
    assert_eq!(folder.run("gain in.wav -o out.wav --curve curve.csv --frame 256").0, 0);
    let (input, output) = (folder.read("in.wav").1, folder.read("out.wav").1);
    assert!(input.iter().zip(output).all(|(input, output)| (0.1 * input - output).abs() < 1e-6));
}

#[test]
fn the_pitch_is_printed_as_csv_or_json() {
    let folder = Folder::new();
    let csv = folder.run("pitch in.wav").1;
    let lines: Vec<&str> = csv.lines().collect();
    assert_eq!((lines.len(), lines[0]), (51, "time,f0,strength"));
    let row: Vec<f64> = lines[26].split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(row[0] == 0.25 && (row[1] - 200.0).abs() < 0.1 && row[2] > 0.99, "{row:?}");
    let json = folder.run("pitch in.wav --json --min 90 --max 110").1;
    let row: serde_json::Value = serde_json::from_str(json.lines().nth(25).unwrap()).unwrap();
    assert!(
        row["time"] == 0.25 && (row["f0"].as_f64().unwrap() - 100.0).abs() < 0.1 && row["strength"] == 1.0,
        "{row}"
    );
}

#[test]
fn a_failure_names_its_cause_and_writes_nothing() {
    let folder = Folder::new();
    fs::write(folder.0.path().join("bad.csv"), "time,gain_db\n0,loud\n").unwrap();
    for (arguments, status, cause) in [
        ("stretch in.wav -o out.wav --factor 1", 2, "2 to 8"),
        ("extend in.wav -o out.wav --cutoff 8000", 2, "raise the sample rate"),
        ("extend in.wav -o out.wav --method mdct --attacks copy", 2, "--method harmonic"),
        ("pitch in.wav --max 5000", 2, "55 to 4000"),
        ("gain in.wav -o out.wav --curve bad.csv", 1, "bad.csv: line 2"),
        ("transpose bad.csv -o out.wav --order 2", 1, "bad.csv"),
        ("transpose in.wav -o bad.csv --order 2", 1, "--force"),
    ] {
        let found = folder.run(arguments);
        assert!(found.0 == status && found.2.contains(cause), "{arguments}: {found:?}");
        assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 2);
    }
}
