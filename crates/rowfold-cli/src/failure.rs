//! Why a command failed.

use std::io::Write;
use std::process::ExitCode;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Library(#[from] rowfold::Error),
    #[error("{0}: {1}")]
    InFile(String, rowfold::Error),
    #[error("cannot read {0}: {1}")]
    Unreadable(String, std::io::Error),
    #[error("cannot write the output: {0}")]
    Output(#[from] std::io::Error),
    #[error("{0}")]
    Usage(&'static str),
}

impl Failure {
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Output(cause) if cause.kind() == std::io::ErrorKind::BrokenPipe)
    }
}

/// Prints help or a mistake in the arguments. clap quotes a stray argument, which may be a URL with a password.
pub fn report_usage(error: &clap::Error) -> ExitCode {
    let has_secret = |argument: &String| {
        argument.contains("password=") || (argument.contains("://") && argument.contains('@'))
    };
    let secrets: Vec<String> = std::env::args_os()
        .map(|argument| argument.to_string_lossy().into_owned())
        .filter(has_secret)
        .collect();
    if secrets.is_empty() || !error.use_stderr() {
        let _ = error.print();
    } else {
        let values = secrets.iter().flat_map(|secret| {
            [
                secret.as_str(),
                secret
                    .split_once('=')
                    .map_or(secret.as_str(), |(_, value)| value),
            ]
        });
        let _ = write!(
            std::io::stderr(),
            "{}",
            values.fold(error.to_string(), |text, secret| text
                .replace(secret, "<URL>"))
        );
    }
    ExitCode::from(if error.use_stderr() { 2 } else { 0 })
}
