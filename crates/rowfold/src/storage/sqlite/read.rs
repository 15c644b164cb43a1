//! Reads SQLite's cells by the type that each really has, since SQLite itself converts anything to anything.

use diesel::deserialize::FromSql;
use diesel::row::{Field, Row as DieselRow};
use diesel::sql_types::Text;
use diesel::sqlite::{Sqlite, SqliteType, SqliteValue};
use rowfold_core::collapse::{DriverRow, Mismatch};
use rowfold_core::sql::sqlite::{self, Spelling, UNIT_ADVICE, has_spellings, read_decimal};
use rowfold_core::value::Family;

use crate::storage::check_type::{at_scale, check_stand_in, check_type, decimal};
use crate::{ColumnDef, ColumnType, StoredAs, Value};

pub(super) struct SqliteRow<R>(pub R);

impl<'r, R: DieselRow<'r, Sqlite>> SqliteRow<R> {
    #[inline]
    fn read<T>(
        &self,
        position: usize,
        read: impl FnOnce(SqliteValue<'_, '_, '_>) -> Result<T, Mismatch>,
    ) -> Result<Option<T>, Mismatch> {
        let field = self
            .0
            .get(position)
            .ok_or_else(|| Mismatch::new("nothing"))?;
        field.value().map(read).transpose()
    }

    #[cold]
    #[inline(never)]
    fn mismatch(&self, position: usize) -> Mismatch {
        self.read(position, natural).map_or_else(
            |found| found,
            |value| Mismatch::of(&value.unwrap_or_default()),
        )
    }
}

impl<'r, R: DieselRow<'r, Sqlite>> DriverRow for SqliteRow<R> {
    fn width(&self) -> usize {
        self.0.field_count()
    }

    fn name(&self, position: usize) -> Option<String> {
        self.0.get(position)?.field_name().map(Into::into)
    }

    fn is_null(&self, position: usize) -> bool {
        self.0.get(position).is_none_or(|field| field.is_null())
    }

    fn value(&self, position: usize, ty: &ColumnType) -> Result<Value, Mismatch> {
        let value = self.read(position, natural)?.unwrap_or_default();
        match (&value, ty) {
            _ if has_spellings(ty) => spelled(&value, ty, &Spelling::Own),
            (Value::Float(x), ColumnType::Decimal(_)) => decimal_of(*x, ty),
            (Value::Text(digits), ColumnType::Decimal(_)) => {
                check_type(decimal(digits).map_err(|_| Mismatch::of(&value))?, ty)
            }
            // A column of numeric affinity keeps 2.0 as 2, and the JSON text `2` as well.
            (Value::Int(n), ColumnType::Float | ColumnType::Double)
                if n.unsigned_abs() <= 1 << 53 =>
            {
                Ok(Value::Float(*n as f64))
            }
            (Value::Int(_) | Value::Float(_), ColumnType::Json) => {
                check_stand_in(value.to_string().into(), ty)
            }
            _ => check_stand_in(value, ty),
        }
    }

    fn value_of(&self, position: usize, column: &ColumnDef) -> Result<Value, Mismatch> {
        let ty = column.column_type();
        // Only the unit of a Unix time cannot be told from the cell.
        let unit = match column.storage() {
            Some(StoredAs::UnixSeconds) if has_spellings(ty) => Spelling::Seconds,
            Some(StoredAs::UnixMilliseconds) if has_spellings(ty) => Spelling::Milliseconds,
            _ => return self.value(position, ty),
        };
        spelled(
            &self.read(position, natural)?.unwrap_or_default(),
            ty,
            &unit,
        )
    }

    // Diesel's cell is large, so it is read where it lies.
    #[inline]
    fn int(&self, position: usize) -> Result<Option<i64>, Mismatch> {
        if let Some(field) = &self.0.get(position) {
            match &mut field.value() {
                Some(cell) if cell.value_type() == Some(SqliteType::Long) => {
                    return Ok(Some(cell.read_long()));
                }
                None => return Ok(None),
                Some(_) => {}
            }
        }
        Err(self.mismatch(position))
    }

    #[inline]
    fn text(&self, position: usize) -> Result<Option<String>, Mismatch> {
        if let Some(field) = &self.0.get(position) {
            match field.value() {
                Some(cell) if cell.value_type() == Some(SqliteType::Text) => {
                    return string(cell).map(Some);
                }
                None => return Ok(None),
                Some(_) => {}
            }
        }
        Err(self.mismatch(position))
    }
}

pub(super) fn natural(mut cell: SqliteValue<'_, '_, '_>) -> Result<Value, Mismatch> {
    Ok(match cell.value_type() {
        Some(SqliteType::Text) => Value::Text(string(cell)?),
        Some(SqliteType::Binary) => cell.read_blob().into(),
        Some(SqliteType::Float | SqliteType::Double) => Value::Float(cell.read_double()),
        Some(_) => Value::Int(cell.read_long()),
        None => Value::Null,
    })
}

#[inline]
fn string(cell: SqliteValue<'_, '_, '_>) -> Result<String, Mismatch> {
    <String as FromSql<Text, Sqlite>>::from_sql(cell)
        .map_err(|_| Mismatch::new("text that is not UTF-8"))
}

fn spelled(cell: &Value, ty: &ColumnType, unit: &Spelling) -> Result<Value, Mismatch> {
    sqlite::read(cell, ty, unit).ok_or_else(|| {
        let found = Mismatch::of(cell);
        let may_be_unix_time =
            matches!(cell, Value::Int(_) | Value::Float(_)) && ty.family() == Family::Moment;
        if may_be_unix_time && *unit == Spelling::Own {
            Mismatch::new(format!("{} ({UNIT_ADVICE})", found.0))
        } else {
            found
        }
    })
}

fn decimal_of(float: f64, ty: &ColumnType) -> Result<Value, Mismatch> {
    let scale = if let ColumnType::Decimal(Some((_, scale))) = ty {
        Some(*scale)
    } else {
        None
    };
    let number = read_decimal(&float.into(), scale).ok_or_else(|| Mismatch::of(&float.into()))?;
    Ok(at_scale(number, ty))
}
