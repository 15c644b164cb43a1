//! Looks at the rows of an SQLite column, to learn how they are spelled.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use rowfold_core::compile;
use rowfold_core::model::Home;
use rowfold_core::sql::sqlite::{Agreement, Spelling, Survey, Surveyor, has_spellings, read};

use super::probe::quoted;
use crate::database::{Session, Settings};
use crate::{ColumnDef, Dialect, Result, Sql, Value};

/// How many rows at each end of a table are tested.
const TESTED_ROWS: usize = 10_000;
/// Nothing is remembered for the application's own connections, so each statement pays for the test.
const TESTED_ROWS_EACH_TIME: usize = 50;
/// From how many rows at each end the usual spelling is chosen.
const SAMPLES: usize = 100;
const HOLDS_AT_LEAST: Duration = Duration::from_secs(1);
/// An answer holds this many times as long as it took to find.
const HOLDS_TIMES: u32 = 200;

/// Lets the writer of a statement ask how the columns of the connected database are spelled.
pub(crate) fn with_surveyor<T>(
    session: &mut Session<'_>,
    write: impl FnOnce(Surveyor<'_>) -> Result<T>,
) -> Result<T> {
    let session = RefCell::new(session);
    write(&|column| survey(&mut session.borrow_mut(), column))
}

/// What was found of the column a moment ago.
pub(crate) fn recent_survey(settings: &Settings, column: &ColumnDef) -> Option<Survey> {
    let learnt = settings.learnt()?;
    let (survey, end) = learnt.surveys.get(column.home()?)?;
    if Instant::now() >= *end {
        return None;
    }
    Some(survey.clone())
}

/// How the column's rows are spelled.
pub(crate) fn survey(session: &mut Session<'_>, column: &ColumnDef) -> Result<Survey> {
    let Some(home) = column.home() else {
        return Ok(Survey::PLAIN);
    };
    if let Some(survey) = recent_survey(session.settings, column) {
        return Ok(survey);
    }
    let start = Instant::now();
    let limit = if session.settings.learnt().is_some() {
        TESTED_ROWS
    } else {
        TESTED_ROWS_EACH_TIME
    };
    let survey = Cells::of(home).survey(session, column, limit)?;
    if let Some(mut learnt) = session.settings.learnt() {
        let end = Instant::now() + HOLDS_AT_LEAST.max(start.elapsed() * HOLDS_TIMES);
        learnt.surveys.insert(home.clone(), (survey.clone(), end));
    }
    Ok(survey)
}

/// The cells of one column.
pub(super) struct Cells<'a> {
    pub namespace: Option<&'a str>,
    pub table: &'a str,
    pub column: &'a str,
}

/// How many cells were tested, NULL aside, and how many of them failed.
pub(super) struct Tally {
    pub tested: i64,
    pub failed: i64,
}

impl<'a> Cells<'a> {
    fn of(home: &'a Home) -> Self {
        Self {
            namespace: home.namespace.as_deref(),
            table: &home.table,
            column: &home.column,
        }
    }

    fn survey(
        &self,
        session: &mut Session<'_>,
        column: &ColumnDef,
        limit: usize,
    ) -> Result<Survey> {
        let ty = column.column_type();
        let mut spelling = Spelling::of_column(column);
        let mut tally = self.test(session, &spelling.test_sql(ty), limit)?;
        if column.storage().is_none()
            && has_spellings(ty)
            && (tally.failed > 0 || tally.tested == 0)
        {
            spelling = self.usual_spelling(session, column)?;
            if spelling != Spelling::Own {
                tally = self.test(session, &spelling.test_sql(ty), limit)?;
            }
        }

        if tally.failed == 0
            && Survey::may_be_uniform(column, &spelling)
            && self.default_keeps_to(session, column, &spelling)?
        {
            let agreement = Agreement::Uniform;
            return Ok(Survey {
                spelling,
                agreement,
            });
        }
        let mut agreement = Agreement::Mixed;
        if tally.failed > 0
            && let Some(test) = Survey::regular_sql(ty)
            && self.test(session, &test, limit)?.failed != 0
        {
            agreement = Agreement::Irregular;
        }
        Ok(Survey {
            spelling,
            agreement,
        })
    }

    /// The next row may get its value from a default that is spelled otherwise.
    fn default_keeps_to(
        &self,
        session: &mut Session<'_>,
        column: &ColumnDef,
        spelling: &Spelling,
    ) -> Result<bool> {
        if *spelling == Spelling::Own {
            return Ok(true);
        }
        let Some(cell) = self.default(session)? else {
            return Ok(true);
        };
        let Some(value) = read(&cell, column.column_type(), spelling) else {
            return Ok(false);
        };
        Ok(spelling.write(&value) == Some(cell))
    }

    /// The spelling of most rows, or of the default where there are none.
    pub fn usual_spelling(
        &self,
        session: &mut Session<'_>,
        column: &ColumnDef,
    ) -> Result<Spelling> {
        let samples = self.at_both_ends(session, "v", SAMPLES)?.concat();
        if !samples.is_empty() {
            return Survey::usual_spelling(column, &samples);
        }
        let default = self.default(session)?;
        Ok(Survey::usual_spelling(column, default.as_slice()).unwrap_or(Spelling::Own))
    }

    /// Applies an SQL test of `v` to `limit` rows at each end of the table.
    pub fn test(&self, session: &mut Session<'_>, test: &str, limit: usize) -> Result<Tally> {
        let rows = self.at_both_ends(session, &format!("count(*), sum(NOT ({test}))"), limit)?;
        let number = |position: usize| {
            rows.first()
                .and_then(|row| row.get(position)?.as_i64())
                .unwrap_or(0)
        };
        Ok(Tally {
            tested: number(0),
            failed: number(1),
        })
    }

    /// Selects from the cells that are not NULL, as `v`. A missing table is left for the caller's statement to report.
    fn at_both_ends(
        &self,
        session: &mut Session<'_>,
        selected: &str,
        limit: usize,
    ) -> Result<Vec<Vec<Value>>> {
        let table = match self.namespace {
            Some(namespace) => format!("{}.{}", quoted(namespace), quoted(self.table)),
            None => quoted(self.table),
        };
        let cells = format!("SELECT t.{} AS v FROM {table} t", quoted(self.column));
        let end = |direction: &str| {
            format!("SELECT v FROM ({cells} ORDER BY t._rowid_ {direction} LIMIT {limit})")
        };
        let by_row_id = format!("{} UNION ALL {}", end("ASC"), end("DESC"));
        let without_row_id = format!("{cells} LIMIT {}", 2 * limit);
        for rows in [by_row_id, without_row_id] {
            let sql = Sql::plain(format!(
                "SELECT {selected} FROM ({rows}) WHERE v IS NOT NULL"
            ));
            if let Some(answer) = session.ask_if_readable(&sql)? {
                return Ok(answer);
            }
        }
        Ok(vec![])
    }

    /// What the column's default gives now, unless that is NULL.
    fn default(&self, session: &mut Session<'_>) -> Result<Option<Value>> {
        const QUESTION: &str =
            "SELECT dflt_value FROM pragma_table_info(?, ?) WHERE name = ? COLLATE NOCASE";
        let names = [self.table.into(), self.namespace.into(), self.column.into()];
        let found = session.ask_if_readable(&compile::raw(QUESTION, &names, Dialect::Sqlite)?)?;
        let Some(Value::Text(sql)) = last_cell(found) else {
            return Ok(None);
        };
        // The line break ends a comment.
        let computed = session.ask_if_readable(&Sql::plain(format!("SELECT ({sql}\n)")))?;
        Ok(last_cell(computed).filter(|value| !value.is_null()))
    }
}

fn last_cell(answer: Option<Vec<Vec<Value>>>) -> Option<Value> {
    answer?.pop()?.pop()
}
