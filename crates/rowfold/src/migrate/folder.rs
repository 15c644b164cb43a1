//! Reads and writes a folder of migrations.

use std::borrow::Cow;
use std::fs;
use std::io::{self, ErrorKind::NotFound};
use std::path::Path;
use std::time::SystemTime;

use chrono::{DateTime, Datelike, Timelike, Utc};
use rowfold_core::migrate::MigrationFiles;
use rowfold_core::{bail, error, quoted};

use super::MigrationText;
use crate::{Error, Result};

fn failure(doing: &str, path: &Path, cause: io::Error) -> Error {
    error!(
        File,
        "cannot {doing} {}: {cause}",
        quoted(&path.display().to_string())
    )
    .caused_by(cause)
}

/// Files, hidden folders and empty ones are no migrations.
pub(super) fn read(folder: &Path) -> Result<Vec<MigrationText>> {
    let entries = match fs::read_dir(folder) {
        Err(cause) if cause.kind() == NotFound => return Ok(vec![]),
        entries => entries.map_err(|cause| failure("read", folder, cause))?,
    };
    let mut all = vec![];
    for entry in entries {
        let entry = entry.map_err(|cause| failure("read", folder, cause))?;
        let path = entry.path();
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.')
            || !path.is_dir()
            || fs::read_dir(&path).is_ok_and(|mut files| files.next().is_none())
        {
            continue;
        }
        let Some(up) = text(&path.join("up.sql"))? else {
            bail!(
                File,
                "the migration {} has no `up.sql`\nhelp: add one, or move the folder away",
                quoted(&name)
            );
        };
        all.push(MigrationText {
            name: name.into(),
            up,
            down: text(&path.join("down.sql"))?,
            metadata: text(&path.join("metadata.toml"))?,
        });
    }
    Ok(all)
}

fn text(path: &Path) -> Result<Option<Cow<'static, str>>> {
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == NotFound => return Ok(None),
        bytes => bytes.map_err(|cause| failure("read", path, cause))?,
    };
    match String::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => Ok(Some(text.into())),
        _ => bail!(
            File,
            "{} is not UTF-8 text\nhelp: save it as UTF-8",
            quoted(&path.display().to_string())
        ),
    }
}

/// Writes a migration whose version is after that of `latest`.
pub(super) fn write(
    folder: &Path,
    name: &str,
    latest: Option<&MigrationText>,
    files: Option<MigrationFiles>,
) -> Result<MigrationText> {
    if name.is_empty()
        || !name
            .chars()
            .all(|c| c.is_alphanumeric() || c == '_' || c == '-')
    {
        bail!(
            InvalidValue,
            "{} cannot name a migration\nhelp: use letters, digits and `_`, as in `add_bio`",
            quoted(name)
        );
    }
    let mut migration = MigrationText {
        name: format!("{}_{name}", next_version(latest)).into(),
        up: "-- The SQL that applies this migration.\n".into(),
        down: Some("-- The SQL that takes it back.\n".into()),
        metadata: None,
    };
    if let Some(files) = files {
        migration.up = files.up.into();
        // Without the file, `down` fails, which is better than a way back that does nothing.
        migration.down = files.down.ok().map(Into::into);
        migration.metadata = files
            .has_own_transaction
            .then(|| "run_in_transaction = false\n".into());
    }

    // The folder gets its name only once it is whole.
    let draft = folder.join(format!(".{}", migration.name));
    let written = write_files(&draft, &migration)
        .and_then(|()| fs::rename(&draft, folder.join(&*migration.name)));
    if let Err(cause) = written {
        let _ = fs::remove_dir_all(&draft);
        return Err(failure("write to", folder, cause));
    }
    Ok(migration)
}

fn write_files(folder: &Path, migration: &MigrationText) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    for (name, text) in [
        ("up.sql", Some(&migration.up)),
        ("down.sql", migration.down.as_ref()),
        ("metadata.toml", migration.metadata.as_ref()),
    ] {
        if let Some(text) = text {
            fs::write(folder.join(name), &**text)?;
        }
    }
    Ok(())
}

/// The time as Diesel spells it, unless the latest version is no earlier.
fn next_version(latest: Option<&MigrationText>) -> String {
    let now = DateTime::<Utc>::from(SystemTime::now());
    let (date, time) = (
        (now.year(), now.month(), now.day()),
        (now.hour(), now.minute(), now.second()),
    );
    let by_clock = format!(
        "{:04}-{:02}-{:02}-{:02}{:02}{:02}-0000",
        date.0, date.1, date.2, time.0, time.1, time.2
    );
    let Some(latest) = latest.filter(|latest| latest.version() >= by_clock.replace('-', "")) else {
        return by_clock;
    };

    let version = latest.name.split('_').next().unwrap_or_default();
    let counted = version
        .rsplit_once('-')
        .filter(|(_, count)| count.len() == 4);
    match counted.and_then(|(start, count)| Some((start, count.parse::<u16>().ok()?))) {
        Some((start, count @ ..9999)) => format!("{start}-{:04}", count + 1),
        _ => format!("{version}-0001"),
    }
}
