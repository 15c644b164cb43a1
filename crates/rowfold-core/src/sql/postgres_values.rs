//! The values of PostgreSQL.

use super::encoding::Encoding;
use super::postgres::Postgres;

impl Encoding for Postgres {}
