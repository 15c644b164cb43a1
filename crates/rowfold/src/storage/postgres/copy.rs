//! COPY into a table that is only known at run time.

use std::cell::RefCell;

use diesel::pg::{CopyTarget, Pg};
use diesel::prelude::ExecuteCopyFromDsl;
use diesel::query_builder::AstPass;
use diesel::result::Error as DieselError;
use diesel::{PgConnection, QueryResult};

use crate::Result;
use crate::storage::WriteRows;
use crate::storage::errors::Classifies;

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

pub(super) fn copy_in(
    connection: &mut PgConnection,
    sql: &str,
    rows: WriteRows<'_>,
) -> Result<u64> {
    // Diesel writes `COPY` before the target, and after it a `FROM STDIN` that the statement has already.
    TARGET.set(format!("{} --", sql.trim_start_matches("COPY ")));
    let send = |out: &mut dyn std::io::Write| {
        rows(out).map_err(|cause| {
            DieselError::DatabaseError(
                diesel::result::DatabaseErrorKind::UnableToSendCommand,
                Box::new(cause.to_string()),
            )
        })
    };
    let copied = diesel::copy_from(placeholder::table)
        .from_raw_data(CurrentTarget, send)
        .execute(connection);
    copied
        .map(|rows| rows as u64)
        .map_err(|cause| connection.explain(cause))
}
