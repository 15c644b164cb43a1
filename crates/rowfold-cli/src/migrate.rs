//! `rowfold diff` and `rowfold migrate`

use std::io::Write;
use std::path::Path;

use rowfold::__private::{MigrateCommand, migrate_command};
use rowfold::{DataLoss, DatabaseOptions, Error, ErrorKind};

use crate::arguments::{Migrate, Place};
use crate::failure::{Failure, Outcome};
use crate::output;

pub fn print_diff(place: &Place, data_loss: DataLoss, out: &mut dyn Write) -> Outcome {
    let diff = place.declared()?.diff(place.connect_to_read()?)?;
    let sql = diff.to_sql(data_loss)?;
    output::warn(diff.warnings());
    output::write_code(&sql, out)?;
    Ok(())
}

pub fn perform(step: &Migrate, folder: &Path, place: &Place, out: &mut dyn Write) -> Outcome {
    let mut schema = None;
    if matches!(step, Migrate::New { .. }) && place.schema.is_some() {
        schema = Some(place.declared()?);
    }
    let command = match step {
        Migrate::New { name, consent } => {
            MigrateCommand::New(name, schema.as_ref(), consent.data_loss())
        }
        Migrate::Up => MigrateCommand::Up,
        Migrate::Down => MigrateCommand::Down,
        Migrate::Status => MigrateCommand::Status,
    };
    let connect = || {
        place
            .connect(DatabaseOptions::new())
            .map_err(|failure| match failure {
                Failure::Library(error) => error,
                other => Error::new(ErrorKind::Connection, other.to_string()),
            })
    };
    Ok(migrate_command(command, folder, &connect, out)?)
}
