//! Command-line parsing that every tool has: completions, the man page, and times.

use std::io::{self, Write};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, Command, Parser, value_parser};
use clap_complete::Shell;

/// Parses the command line, or serves `--help`, `--completions` or `--man` and exits.
pub fn parse<T: Parser>() -> T {
    let completions = Arg::new("completions").long("completions").value_name("SHELL");
    // Each flag's help names its choices in fewer words than clap would.
    let command = T::command().mut_args(|flag| {
        if flag.get_action().takes_values() { flag.hide_possible_values(true) } else { flag }
    });
    let mut command =
        command.next_help_heading(None).subcommand_negates_reqs(true).arg_required_else_help(true).args([
            completions
                .value_parser(value_parser!(Shell))
                .hide_possible_values(true)
                .exclusive(true)
                .help("Print completions for bash, zsh, fish, elvish or powershell"),
            Arg::new("man")
                .long("man")
                .action(ArgAction::SetTrue)
                .exclusive(true)
                .help("Print the manual page"),
        ]);
    let matches = command.clone().subcommand_required(false).get_matches();
    let mut text = Vec::new();
    let generated = if let Some(&shell) = matches.get_one::<Shell>("completions") {
        let name = command.get_name().to_owned();
        clap_complete::generate(shell, &mut command, name, &mut text);
        Ok(())
    } else if matches.get_flag("man") {
        write_manual(command, &mut text)
    } else {
        return T::from_arg_matches(&matches).unwrap_or_else(|error| error.format(&mut command).exit());
    };
    std::process::exit(generated.and_then(|()| io::stdout().write_all(&text)).is_err().into())
}

fn write_manual(command: Command, page: &mut impl Write) -> io::Result<()> {
    const STATUSES: &str = "0 for success, 1 if a file was refused or failed, and 2 for wrong usage.";
    let examples = command.get_before_help().map(ToString::to_string).unwrap_or_default();
    let examples = examples.trim_start_matches("Examples:\n").replace('-', r"\-");
    clap_mangen::Man::new(command).render(page)?;
    writeln!(page, ".SH \"EXIT STATUS\"\n{STATUSES}\n.SH EXAMPLES\n.nf\n{examples}\n.fi")
}

/// Parses one of the names in `choices` to its value. Completions and errors list the names.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| PossibleValue::new(name))).try_map(|given| {
        choices
            .iter()
            .find(|(name, _)| *name == given)
            .map(|&(_, value)| value)
            .ok_or("not one of the choices")
    })
}

/// Reads a time given as seconds, `M:SS` or `H:MM:SS`, with or without a fraction.
pub fn parse_time(text: &str) -> Result<Duration, String> {
    const MAX_PARTS: usize = 3;
    let parts: Vec<_> = text
        .trim()
        .split(':')
        .take(MAX_PARTS + 1)
        .map(|part| part.replace(',', ".").parse::<f64>().ok())
        .collect();
    let seconds =
        parts.iter().try_fold(0.0, |sum, part| Some(sum * 60.0 + part.filter(|&part| part >= 0.0)?));
    let time = seconds
        .filter(|_| parts.len() <= MAX_PARTS)
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    // The text may be a whole file that was given by mistake.
    time.ok_or_else(|| {
        format!("'{text:.40}' is not a time; write seconds or H:MM:SS, such as 90.5 or 1:30.5")
    })
}

/// A time as `H:MM:SS.mmm`.
pub fn time_text(time: Duration) -> String {
    let milliseconds = (time.as_micros() + 500) / 1000;
    let seconds = milliseconds / 1000;
    format!("{}:{:02}:{:02}.{:03}", seconds / 3600, seconds / 60 % 60, seconds % 60, milliseconds % 1000)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_people_write_them() {
        for text in ["3690.5", "61:30.5", "1:01:30,5", " 01:01:30.500 "] {
            assert_eq!(time_text(parse_time(text).unwrap()), "1:01:30.500");
        }
        for text in ["", "-1", "1:-1", "nan", "inf", "1e30", "1:2:3:4", "soon"] {
            assert!(parse_time(text).is_err(), "{text}");
        }
        assert!(parse_time(&"0:".repeat(9999)).unwrap_err().len() < 120);
    }
}
