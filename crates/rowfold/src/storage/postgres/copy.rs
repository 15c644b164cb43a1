//! COPY into a table that is only known at run time.

use std::cell::RefCell;

use diesel::pg::{CopyTarget, Pg};
use diesel::prelude::ExecuteCopyFromDsl;
use diesel::query_builder::AstPass;
use diesel::result::Error as DieselError;
use diesel::{PgConnection, QueryResult};

use crate::Result;
use crate::storage::errors::from_diesel;

diesel::table! {
    /// Diesel wants a table's type, and never writes its name.
    placeholder (id) { id -> Integer }
}

thread_local! {
    /// Diesel asks for the target through a function without arguments.
    static TARGET: RefCell<String> = const { RefCell::new(String::new()) };
}

struct CurrentTarget;

impl CopyTarget for CurrentTarget {
    type Table = placeholder::table;
    type SqlType = diesel::sql_types::Integer;

    fn walk_target(mut pass: AstPass<'_, '_, Pg>) -> QueryResult<()> {
        TARGET.with_borrow(|target| pass.push_sql(target));
        Ok(())
    }
}

pub(super) fn copy_in(connection: &mut PgConnection, target: &str, rows: &[u8]) -> Result<u64> {
    TARGET.set(target.into());
    // In parts, so that the server reads while the rest is sent.
    let send = |out: &mut dyn std::io::Write| {
        rows.chunks(32 << 10).try_for_each(|part| out.write_all(part)).map_err(|cause| {
            DieselError::DatabaseError(
                diesel::result::DatabaseErrorKind::UnableToSendCommand,
                Box::new(cause.to_string()),
            )
        })
    };
    let copied = diesel::copy_from(placeholder::table).from_raw_data(CurrentTarget, send).execute(connection);
    copied.map(|rows| rows as u64).map_err(from_diesel)
}
