//! Sends values to MySQL and MariaDB.

use std::io::Write;

use diesel::QueryResult;
use diesel::mariadb::Mariadb;
use diesel::mysql::Mysql;
use diesel::query_builder::AstPass;
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{
    BigInt, Binary, Bool, Date, Datetime, Double, Float, Nullable, Numeric, Text, Time,
};
use rowfold_core::sql::{Bind, mysql_other};

use super::duration;
use crate::storage::diesel_calls::BindsTo;
use crate::{ColumnType, Value};

/// A value that is converted as it is sent.
#[derive(Debug)]
pub(super) struct Converted<'a>(pub &'a Bind);

macro_rules! binds {
    ($backend:ty) => {
        impl BindsTo<$backend> for Converted<'_> {
            fn push<'b>(&'b self, pass: &mut AstPass<'_, 'b, $backend>) -> QueryResult<()> {
                match &self.0.value {
                    Value::Null => pass.push_bind_param::<Nullable<Text>, _>(&None::<&str>),
                    Value::Bool(flag) => pass.push_bind_param::<Bool, _>(flag),
                    Value::Int(n) => pass.push_bind_param::<BigInt, _>(n),
                    Value::Float(_) if self.0.ty == ColumnType::Float => {
                        pass.push_bind_param::<Float, _>(self)
                    }
                    Value::Float(x) => pass.push_bind_param::<Double, _>(x),
                    Value::Decimal(_) => pass.push_bind_param::<Numeric, _>(self),
                    Value::Blob(bytes) => pass.push_bind_param::<Binary, _>(bytes),
                    Value::Date(date) => pass.push_bind_param::<Date, _>(date),
                    Value::Time(time) => pass.push_bind_param::<Time, _>(time),
                    Value::Timestamp(moment) => pass.push_bind_param::<Datetime, _>(moment),
                    Value::TimestampTz(_) => pass.push_bind_param::<Datetime, _>(self),
                    Value::Text(_) if mysql_other::spelled_bytes(self.0).is_some() => {
                        pass.push_bind_param::<Binary, _>(self)
                    }
                    Value::Text(_) if duration::parts(self.0).is_some() => {
                        pass.push_bind_param::<Time, _>(self)
                    }
                    Value::Text(text) => pass.push_bind_param::<Text, _>(text),
                    _ => pass.push_bind_param::<Text, _>(self),
                }
            }
        }

        impl<T> ToSql<T, $backend> for Converted<'_> {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, $backend>) -> serialize::Result {
                if let Some(parts) = duration::parts(self.0) {
                    return ToSql::<Time, $backend>::to_sql(&parts, &mut out.reborrow());
                }
                match &self.0.value {
                    Value::Float(x) => out.write_all(&(*x as f32).to_ne_bytes())?,
                    Value::TimestampTz(moment) => {
                        return ToSql::<Datetime, $backend>::to_sql(
                            &moment.naive_utc(),
                            &mut out.reborrow(),
                        );
                    }
                    other => match mysql_other::spelled_bytes(self.0) {
                        Some(bytes) => out.write_all(&bytes)?,
                        None => write!(out, "{other}")?,
                    },
                }
                Ok(IsNull::No)
            }
        }
    };
}

binds!(Mysql);
binds!(Mariadb);
