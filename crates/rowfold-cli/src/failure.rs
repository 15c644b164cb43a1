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
    #[error(
        "--where: {0}\nhelp: write the condition as JSON in single quotes, \
         such as --where '{{\"name\": \"Ana\"}}' or --where '{{\"year\": {{\">\": 1990}}}}'"
    )]
    Condition(rowfold::Error),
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

/// Prints help or a mistake in the arguments. clap quotes a stray argument, which may be a URL with
/// a password.
pub fn report_usage(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() {
        let _ = error.print();
        return ExitCode::SUCCESS;
    }
    let secrets = arguments_with_secrets();
    if secrets.is_empty() {
        let _ = error.print();
    } else {
        let message = without_secrets(error.to_string(), &secrets);
        let _ = write!(std::io::stderr(), "{message}");
    }
    ExitCode::from(2)
}

fn arguments_with_secrets() -> Vec<String> {
    let mut secrets = vec![];
    for argument in std::env::args_os() {
        let argument = argument.to_string_lossy();
        let has_login = argument.contains("://") && argument.contains('@');
        if has_login || argument.contains("password=") {
            secrets.push(argument.into_owned());
        }
    }
    secrets
}

fn without_secrets(mut message: String, secrets: &[String]) -> String {
    for secret in secrets {
        // Of `--flag=value`, clap may quote the value alone.
        let value = match secret.split_once('=') {
            Some((_, value)) => value,
            None => secret,
        };
        message = message.replace(secret, "<URL>");
        message = message.replace(value, "<URL>");
    }
    message
}
