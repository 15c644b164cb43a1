//! The benchmark's arguments.

use std::num::ParseIntError;

/// The argument after the flag, if the flag is given. It is empty if the flag is the last.
pub fn flag(name: &str) -> Option<String> {
    let mut arguments = std::env::args();
    arguments.find(|argument| argument == name)?;
    Some(arguments.next().unwrap_or_default())
}

/// Whether the flag's list holds the value. Without the flag, all are chosen.
pub fn is_chosen(name: &str, value: &str) -> bool {
    match flag(name) {
        Some(list) => list.split(',').any(|item| item == value),
        None => true,
    }
}

/// The same for a flag whose default `--main` narrows to these values.
pub fn is_chosen_or_main(name: &str, value: &str, main: &[&str]) -> bool {
    if flag(name).is_none() && flag("--main").is_some() {
        return main.contains(&value);
    }
    is_chosen(name, value)
}

pub fn rounds() -> Result<usize, ParseIntError> {
    match flag("--rounds") {
        Some(rounds) => rounds.parse(),
        None => Ok(21),
    }
}
