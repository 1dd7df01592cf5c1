//! `aacord-enc` as a user runs it.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use aacord::{Container, DecodeOptions, Profile, Reader};
use tempfile::TempDir;

const LENGTH: u64 = 9000;

/// A WAV file as a pipe has it, with no sizes: a sawtooth in 16-bit mono at 48 kHz, titled "Saw".
fn wav() -> Vec<u8> {
    let header = b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x01\0\x01\0\x80\xbb\0\0\0\x77\x01\0\x02\0\x10\0\
        LIST\x10\0\0\0INFOINAM\x04\0\0\0Saw\0data\xff\xff\xff\xff";
    header
        .iter()
        .copied()
        .chain((0..LENGTH).flat_map(|index| (index as i16 % 100 * 50).to_le_bytes()))
        .collect()
}

fn folder_with(names: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    names.iter().for_each(|name| fs::write(folder.path().join(name), wav()).unwrap());
    folder
}

fn start(folder: &TempDir, arguments: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aacord-enc"));
    command.args(arguments.split(' ')).current_dir(folder);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Runs the tool, and checks its exit status and that it says `words`.
#[track_caller]
fn expect(folder: &TempDir, arguments: &str, status: i32, words: &str) {
    let output = start(folder, arguments).wait_with_output().unwrap();
    let said = String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned();
    assert!(
        output.status.code() == Some(status) && said.contains(words),
        "{arguments}: {}: {said}",
        output.status
    );
}

fn listing(folder: impl AsRef<Path>) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

fn open(folder: &TempDir, name: &str) -> Reader<'static> {
    Reader::open(folder.path().join(name), &DecodeOptions::new()).unwrap()
}

#[test]
fn the_profile_follows_the_rate_and_the_container_the_extension() {
    let folder = folder_with(&["a.wav"]);
    for (arguments, name, profile, container) in [
        ("a.wav", "a.m4a", Profile::Lc, Container::Mp4),
        ("a.wav -b 32 -o b.mp4", "b.mp4", Profile::Usac, Container::Mp4),
        ("a.wav -b 32k -o c.AAC", "c.AAC", Profile::He, Container::Adts),
        ("a.wav -b 64 --container loas", "a.loas", Profile::Lc, Container::Loas),
    ] {
        expect(&folder, arguments, 0, &format!("wrote {name}: {profile}"));
        let reader = open(&folder, name);
        assert_eq!((reader.decoder().profile(), reader.container()), (profile, container));
    }
}

#[test]
fn tags_carry_over_and_can_be_set() {
    let folder = folder_with(&["a.wav"]);
    fs::write(folder.path().join("cover"), b"\xff\xd8\xff and so on").unwrap();
    fs::write(folder.path().join("list"), "0:00 One\n0:00.1 Two\n9:00 Too late\n").unwrap();
    expect(
        &folder,
        "a.wav --tag Artist=A=B --tag encoder= --cover cover --chapters list",
        0,
        "were left out",
    );
    let reader = open(&folder, "a.m4b");
    let metadata = reader.metadata();
    assert_eq!(
        metadata.tags().collect::<Vec<_>>(),
        [("title", "Saw"), ("media_type", "2"), ("artist", "A=B")]
    );
    assert_eq!((metadata.cover().unwrap().media_type(), metadata.chapters().len()), ("image/jpeg", 2));
    let many: String = (0..256).map(|index| format!("0:00.{index:03} Part\n")).collect();
    fs::write(folder.path().join("many"), many).unwrap();
    expect(&folder, "a.wav --chapters many -o a.m4s", 0, "holds 255 at most");
    fs::write(folder.path().join("late"), "0:00.1 One").unwrap();
    expect(&folder, "a.wav --chapters late -o late.m4b", 0, "moved from 0:00:00.100");
    expect(&folder, "a.wav --cover list", 1, "JPEG or PNG");
    expect(&folder, "a.wav -o a.aac --tag a=b", 2, "no place for tags");
}

#[test]
fn one_bad_file_does_not_stop_the_rest_and_outputs_never_collide() {
    let folder = folder_with(&["a.wav", "a.wave", "c.wav"]);
    fs::write(folder.path().join("b.wav"), "not audio").unwrap();
    expect(&folder, "a.wav a.wave b.wav missing.wav c.wav -o out/", 1, "3 of 5 files failed");
    assert_eq!(listing(folder.path().join("out")), ["a.m4a", "c.m4a"]);
    expect(&folder, "a.wav c.wav -o one.m4a", 2, "a folder");
    expect(&folder, "a.wav out.m4a", 2, "put -o before it");
    expect(&folder, "missing.m4a", 1, "os error 2");
    expect(&folder, "a.wav -o a.mp3", 2, "name it .m4a");
}

#[test]
fn nothing_is_overwritten_unasked_and_the_source_never() {
    let folder = folder_with(&["a.wav", "a.m4a"]);
    expect(&folder, "a.wav", 1, "--force");
    expect(&folder, "a.m4a --force", 1, "also an input");
    expect(&folder, "a.wav --force -b 1", 2, "kb/s");
    assert_eq!(fs::read(folder.path().join("a.m4a")).unwrap(), wav());
    expect(&folder, "a.wav --force", 0, "plays everywhere");
    assert_eq!(open(&folder, "a.m4a").length(), Some(LENGTH));
    assert_eq!(listing(&folder), ["a.m4a", "a.wav"]);
}

#[cfg(unix)]
#[test]
fn a_source_on_standard_input_is_not_replaced_either() {
    let folder = folder_with(&["a.m4a"]);
    let path = folder.path().join("a.m4a");
    let mut command = Command::new(env!("CARGO_BIN_EXE_aacord-enc"));
    let output =
        command.args(["-", "--force", "-o"]).arg(&path).stdin(fs::File::open(&path).unwrap()).output();
    assert!(String::from_utf8_lossy(&output.unwrap().stderr).contains("also an input"));
    assert_eq!(fs::read(path).unwrap(), wav());
}

#[test]
fn a_pipe_in_gives_fragments_out() {
    let folder = folder_with(&[]);
    let mut child = start(&folder, "- -o -");
    child.stdin.take().unwrap().write_all(&wav()).unwrap();
    let file = child.wait_with_output().unwrap().stdout;
    let reader = Reader::new(std::io::Cursor::new(file), &DecodeOptions::new()).unwrap();
    assert_eq!((reader.container(), reader.length()), (Container::FragmentedMp4, Some(LENGTH)));
}

#[test]
fn a_closed_pipe_is_an_error_not_a_crash() {
    let folder = folder_with(&[]);
    let mut child = start(&folder, "- -o -");
    drop(child.stdout.take());
    // The tool may have given up before it has read all of this.
    let _ = child.stdin.take().unwrap().write_all(&wav());
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write standard output"));
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_no_file() {
    let folder = folder_with(&[]);
    let mut child = start(&folder, "- -o a.m4a");
    let mut input = child.stdin.take().unwrap();
    // This is more than a pipe holds, so by its end the tool is encoding.
    input.write_all(&[wav(), vec![0; 400_000]].concat()).unwrap();
    assert_eq!(listing(&folder).len(), 1);
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    assert_eq!(std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap()), Some(2));
    assert_eq!(listing(&folder), [""; 0]);
}

#[cfg(unix)]
#[test]
fn a_file_that_cannot_grow_leaves_the_old_one_and_nothing_else() {
    let folder = folder_with(&["a.wav", "old"]);
    for container in ["mp4", "fmp4", "adts", "loas"] {
        let line = format!("ulimit -f 1; exec \"$0\" a.wav -b 128 -o old --force --container {container}");
        let mut shell = Command::new("sh");
        let output = shell
            .args(["-c", &line, env!("CARGO_BIN_EXE_aacord-enc")])
            .current_dir(&folder)
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && said.contains("cannot write"), "{output:?}");
        assert_eq!(listing(&folder), ["a.wav", "old"]);
        assert!(fs::read(folder.path().join("old")).unwrap() == wav());
    }
}

#[test]
fn help_completions_and_the_manual_are_generated() {
    let folder = folder_with(&[]);
    let help = String::from_utf8(start(&folder, "--help").wait_with_output().unwrap().stdout).unwrap();
    assert!(help.starts_with("Examples:") && help.lines().count() <= 50);
    expect(&folder, "--completions bash", 0, "auto lc he hev2 usac");
    expect(&folder, "--man", 0, ".TH aacord-enc");
    expect(&folder, "--man", 0, ".SH EXAMPLES\n.nf\n  aacord\\-enc song.wav");
    let bare = Command::new(env!("CARGO_BIN_EXE_aacord-enc")).output().unwrap();
    assert_eq!((bare.status.code(), bare.stderr), (Some(2), help.into_bytes()));
}
