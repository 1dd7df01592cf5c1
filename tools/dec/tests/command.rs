//! `aacord-dec` as a user runs it.

use std::fs::{self, File};
use std::process::{Command, Output};

use aacord::{EncodeOptions, Format, Metadata, Writer};
use aacord_cli::Input;
use serde_json::{Value, json};
use tempfile::TempDir;

const TITLE: &str = "\x1b[2J\"},\n\u{202e}é";

/// A folder with `a.m4a`: one second of a sweep in mono at 48 kHz.
struct Scene(TempDir);

impl Scene {
    fn new() -> Self {
        let (folder, mut metadata) = (tempfile::tempdir().unwrap(), Metadata::default());
        metadata.set_tag("title", TITLE);
        let (file, format) =
            (File::create(folder.path().join("a.m4a")).unwrap(), Format::new(48_000, 1).unwrap());
        let mut writer = Writer::with_metadata(file, format, &EncodeOptions::new(), metadata).unwrap();
        writer
            .write(&(0..48_000).map(|index| 0.5 * (index as f32 / 1000.0).powi(2).sin()).collect::<Vec<_>>())
            .unwrap();
        writer.finish().unwrap();
        Self(folder)
    }

    fn run(&self, arguments: &str) -> Output {
        let stdin = File::open(self.0.path().join("a.m4a")).unwrap();
        Command::new(env!("CARGO_BIN_EXE_aacord-dec"))
            .args(arguments.split(' '))
            .current_dir(&self.0)
            .stdin(stdin)
            .output()
            .unwrap()
    }

    fn decode(&self, arguments: &str) -> Vec<f32> {
        let output = self.run(&format!("{arguments} -o out.wav --force"));
        assert!(output.status.success(), "{output:?}");
        let (mut input, mut samples) = (Input::open(&self.0.path().join("out.wav")).unwrap(), Vec::new());
        while let Some(block) = input.read().unwrap() {
            samples.extend_from_slice(block);
        }
        assert_eq!(
            (input.frames(), input.metadata().tag("title")),
            (Some(samples.len() as u64), Some(TITLE))
        );
        samples
    }

    /// The exit status, and all that was said on standard error.
    fn complaint(&self, arguments: &str) -> (Option<i32>, String) {
        let output = self.run(arguments);
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }
}

fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

#[test]
fn integers_are_rounded_and_dithered_only_when_asked() {
    let scene = Scene::new();
    let exact = scene.decode("a.m4a --format f32");
    let steps = |arguments| largest_difference(&exact, &scene.decode(arguments)) * 32_768.0;
    assert_eq!(exact.len(), 48_000);
    assert!(steps("a.m4a") <= 0.5 && steps("- --format s24") <= 0.5 / 256.0);
    assert!((1.0..1.51).contains(&steps("a.m4a --dither")));
}

#[test]
fn an_excerpt_is_cut_to_the_sample() {
    let scene = Scene::new();
    let whole = scene.decode("a.m4a");
    for input in ["a.m4a", "-"] {
        let excerpt = scene.decode(&format!("{input} --start 0:00.6 --duration 0.25"));
        assert!(largest_difference(&whole[28_800..40_800], &excerpt) < 1e-3);
    }
    let (status, said) = scene.complaint("a.m4a --start 2");
    assert!(status == Some(1) && said.contains("0:00:01.000"), "{said}");
}

#[test]
fn a_pipe_gets_the_same_bytes_as_a_file() {
    let scene = Scene::new();
    for arguments in ["a.m4a", "a.m4a --format f32 --start 0.5", "a.m4a --format s24 --duration 0.00002"] {
        scene.decode(arguments);
        let piped = scene.run(&format!("{arguments} -o -")).stdout;
        assert!(piped == fs::read(scene.0.path().join("out.wav")).unwrap(), "{arguments}");
    }
}

#[test]
fn a_flag_that_finds_nothing_to_act_on_says_so() {
    let (status, said) = Scene::new().complaint("a.m4a --loudness -16 --drc night");
    assert!(
        status == Some(0) && said.contains("--loudness had no") && said.contains("--drc had no"),
        "{said}"
    );
}

#[test]
fn info_keeps_tags_as_text() {
    let scene = Scene::new();
    let [text, line] = ["a.m4a --info", "a.m4a --info --json"]
        .map(|arguments| String::from_utf8(scene.run(arguments).stdout).unwrap());
    assert!(text.contains("AAC-LC in MP4, 48000 Hz mono") && line.lines().count() == 1);
    assert!(!(text + &line).contains(['\x1b', '\u{202e}']));
    let info: Value = serde_json::from_str(&line).unwrap();
    let expected = json!({"profile": "lc", "container": "mp4", "channels": 1, "samples": 48_000, "tags": {"title": TITLE}});
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&info[key], value));
    assert_eq!(info["tools"]["fd"], info["frames"]);
}

#[test]
fn damage_is_a_warning_unless_strict_and_a_failure_leaves_nothing() {
    let scene = Scene::new();
    let mut file = fs::read(scene.0.path().join("a.m4a")).unwrap();
    file.truncate(file.len() * 3 / 4);
    fs::write(scene.0.path().join("cut.m4a"), file).unwrap();
    fs::write(scene.0.path().join("text.aac"), "not audio").unwrap();
    for (arguments, expected) in [("cut.m4a --strict", 1), ("text.aac", 1), ("a.m4a --loudness 3", 2)] {
        let (status, said) = scene.complaint(arguments);
        assert_eq!((status, said.lines().count()), (Some(expected), 1), "{said}");
        assert_eq!(fs::read_dir(&scene.0).unwrap().count(), 3);
    }
    let (status, said) = scene.complaint("cut.m4a");
    assert!(status == Some(0) && said.starts_with("cut.m4a: warning: the file is cut off"), "{said}");
}
