//! Foresees what a table holds after a write, so that it need not be read back.

use chrono::Timelike;

use super::{Assigned, ColumnFacts, Filling, TableFacts};
use crate::backend::storing::LONGEST_PADDED_BLOB;
use crate::model::{CheckedSource, ColumnDef, ColumnDefault};
use crate::sql::Dialect;
use crate::structure::read_default;
use crate::{ColumnType, Value};

/// How the names of the types start whose values are filled up to one length.
const PADDED_TYPES: [&str; 4] = ["char(", "character(", "bpchar", "binary("];

impl TableFacts {
    /// Whether [`as_stored`](Self::as_stored) may change the value.
    pub fn may_store_otherwise(value: &Value) -> bool {
        match value {
            Value::Text(text) => text.ends_with(' '),
            Value::Blob(bytes) => bytes.len() < LONGEST_PADDED_BLOB,
            Value::Time(time) => time.nanosecond() > 0,
            Value::Timestamp(moment) => moment.nanosecond() > 0,
            Value::TimestampTz(moment) => moment.nanosecond() > 0,
            _ => false,
        }
    }

    /// The value by which to search for one that was written.
    pub fn as_stored(&self, column: &ColumnDef, value: Value, dialect: Dialect) -> Value {
        match self.column(column) {
            Some(facts) => dialect.backend().as_stored(value, &facts.sql_type),
            None => value,
        }
    }

    /// Whether a value that is written to the column comes back as it was given.
    pub fn keeps_values(&self, column: &ColumnDef, dialect: Dialect) -> bool {
        let Some(facts) = self.column(column) else {
            return column.ty != ColumnType::Other;
        };
        let actual = &facts.ty;
        if column.ty == ColumnType::Other || !reads_as(actual, &column.ty, dialect) {
            return false;
        }
        let backend = dialect.backend();
        if !backend.pads_and_rounds() {
            return true;
        }
        let spelled = facts.sql_type.to_lowercase();
        let is_padded = PADDED_TYPES.iter().any(|start| spelled.starts_with(start));
        match actual {
            ColumnType::SmallInt => !backend.reinterprets_integers(&spelled),
            ColumnType::Text | ColumnType::Blob => !is_padded || column.ty == ColumnType::Uuid,
            ColumnType::Time | ColumnType::Timestamp | ColumnType::TimestampTz => {
                backend.keeps_microseconds(&spelled)
            }
            ColumnType::Float | ColumnType::Double => {
                *actual == column.ty && !spelled.contains(',')
            }
            ColumnType::Decimal(_) => *actual == column.ty || *actual == ColumnType::Decimal(None),
            _ => true,
        }
    }

    /// Whether an insert of these columns stores a row that the declaration can read.
    pub fn stores_readable_row(
        &self,
        source: &CheckedSource,
        row: &[Assigned],
        dialect: Dialect,
    ) -> bool {
        let mut columns = source.column_list.iter().zip(row);
        columns.all(|(column, assigned)| self.stores_readable(column, assigned, dialect))
    }

    fn stores_readable(&self, column: &ColumnDef, assigned: &Assigned, dialect: Dialect) -> bool {
        let facts = self.column(column);
        if facts.is_some_and(|facts| !reads_as(&facts.ty, &column.ty, dialect)) {
            return false;
        }
        match assigned {
            Assigned::Value(value) => column.nullable || !value.is_null(),
            Assigned::Absent if column.default_for_each_row.is_some() || column.stamp.is_some() => {
                true
            }
            Assigned::Absent => has_readable_default(column, facts, dialect),
            Assigned::Expr(_) | Assigned::ByRow(_) => false,
        }
    }
}

/// Whether values of the `actual` type can be read as the `declared` one.
fn reads_as(actual: &ColumnType, declared: &ColumnType, dialect: Dialect) -> bool {
    use ColumnType as Type;
    let has_stand_ins = dialect.backend().has_stand_ins();
    match (actual, declared) {
        (_, Type::Any | Type::Other) | (Type::Any, _) => true,
        (Type::Array(actual), Type::Array(declared)) => reads_as(actual, declared, dialect),
        (Type::Other, Type::Array(_)) => true,
        (Type::Decimal(_), Type::Decimal(_)) => true,
        (Type::Float | Type::Double, Type::Float | Type::Double) => true,
        (Type::Text, Type::Uuid | Type::Json) => has_stand_ins,
        (Type::Timestamp, Type::TimestampTz) | (Type::TimestampTz, Type::Timestamp) => {
            has_stand_ins
        }
        (actual, Type::Boolean) if actual.is_integer() => has_stand_ins,
        (actual, declared) if actual.is_integer() => declared.is_integer(),
        (actual, declared) if actual.is_textual() => declared.is_textual(),
        (actual, declared) => actual == declared,
    }
}

fn has_readable_default(column: &ColumnDef, facts: Option<&ColumnFacts>, dialect: Dialect) -> bool {
    let filling = match facts {
        Some(facts) => facts.filling,
        None if column.generated => Some(Filling::Generated),
        None if column.auto_increment => Some(Filling::Numbered),
        None => None,
    };
    let default = match facts {
        Some(ColumnFacts {
            default: Some(sql), ..
        }) => read_default(sql, &column.ty, dialect),
        Some(_) => None,
        None => column.default.clone(),
    };
    // Any value of these types can be read, unless the column takes values of other types too.
    let is_simple =
        column.ty.is_integer() || matches!(column.ty, ColumnType::Text | ColumnType::Uuid);
    let reads_any_result = is_simple && !dialect.capabilities().loose_types;
    match (filling, default) {
        (Some(Filling::Numbered | Filling::AlwaysNumbered), _) => true,
        (Some(Filling::Generated), _) => reads_any_result && column.nullable,
        (None, Some(ColumnDefault::Value(_) | ColumnDefault::Now)) => true,
        (None, Some(ColumnDefault::Raw(_) | ColumnDefault::Database)) => reads_any_result,
        (None, None) => column.nullable,
    }
}
