//! The header matches the source, and a C program that uses it works.

use std::path::Path;
use std::process::Command;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_header_is_the_one_that_the_source_gives() {
    let root = Path::new(CRATE);
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let bindings =
        cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs")).generate().unwrap();
    let (mut generated, path) = (Vec::new(), root.join("include/aacord.h"));
    bindings.write(&mut generated);
    if std::env::var_os("AACORD_WRITE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert!(std::fs::read(path).unwrap() == generated, "the header is stale: run with AACORD_WRITE_HEADER=1");
}

#[test]
#[cfg(unix)]
fn a_c_program_encodes_and_decodes_every_profile() {
    // Cargo puts the library beside this test.
    let test = std::env::current_exe().unwrap();
    let (libraries, program) =
        (test.parent().unwrap(), Path::new(env!("CARGO_TARGET_TMPDIR")).join("round_trip"));
    let invocation = std::env::var("CC").unwrap_or("cc".into());
    let mut words = invocation.split_whitespace();
    let mut compiler = Command::new(words.next().unwrap());
    compiler.args(words);
    compiler.current_dir(CRATE).args([
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-Iinclude",
        "tests/round_trip.c",
    ]);
    compiler.arg("-o").arg(&program).arg("-L").arg(libraries).args(["-laacord_capi", "-lm"]);
    compiler.arg(format!("-Wl,-rpath,{}", libraries.display()));
    for mut command in [compiler, Command::new(program)] {
        let output = command.output().unwrap();
        assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    }
}
