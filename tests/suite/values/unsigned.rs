//! Unsigned integers as fields and as keys.

use rowfold::{Dialect, ErrorKind, Schema, Source, table};

use super::mysql::on_mysql;
use crate::support::*;

#[derive(Source, Debug, Clone, PartialEq)]
#[source(has_many(ports = Port, foreign_key = host_id))]
struct Host {
    #[column(primary_key, auto_increment)]
    id: u64,
    address: u32,
}

#[derive(Source, Debug, Clone, PartialEq)]
#[source(belongs_to(host = Host, foreign_key = host_id))]
struct Port {
    #[column(primary_key)]
    number: u16,
    host_id: u64,
    sent: Option<u64>,
}

#[test]
fn unsigned_fields_are_deployed_numbered_and_found() -> Outcome {
    on_each(|db, _| {
        let schema = rowfold::schema![Host, Port]?;
        schema.deploy(db)?;
        assert_eq!(schema.check(db)?, []);
        assert_eq!(
            Schema::from_document(&schema.to_document()?)?.check(db)?,
            []
        );

        // SQLite has no exact number beyond 63 bits.
        let most = if db.dialect() == Dialect::Sqlite {
            u64::MAX / 2
        } else {
            u64::MAX
        };
        let ports = json!([{"number": u16::MAX, "sent": most}]);
        schema
            .resultset("Host")
            .create(db, json!({"address": u32::MAX, "ports": ports}))?;
        let host = Host::resultset()
            .find(db, 1)?
            .ok_or("the host is missing")?;
        assert_eq!(
            *host,
            Host {
                id: 1,
                address: u32::MAX
            }
        );
        let found = Port::resultset()
            .search((Port::SENT.eq(most), Port::NUMBER.gt(1)))
            .shape::<Port>()
            .all(db)?;
        assert_eq!(
            found,
            [Port {
                number: u16::MAX,
                host_id: 1,
                sent: Some(most)
            }]
        );
        assert_eq!(
            Port::resultset()
                .search(Port::SENT.eq(most - 1))
                .count(db)?,
            0
        );
        assert_eq!(
            Host::resultset().create(db, Host::values().address(7))?.id,
            2
        );

        db.execute_raw_script("UPDATE port SET number = 65536, sent = -1")?;
        refused(
            Port::resultset().get_column(Port::NUMBER).all(db),
            ErrorKind::TypeMismatch,
            &["port.number", "u16"],
        );
        refused(
            Port::resultset().get_column(Port::SENT).all(db),
            ErrorKind::TypeMismatch,
            &["port.sent", "u64"],
        );
        Ok(())
    })
}

#[test]
fn mysql_numbers_rows_beyond_63_bits() -> Outcome {
    on_mysql(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE host (id SERIAL PRIMARY KEY, address INT UNSIGNED NOT NULL) AUTO_INCREMENT = 9223372036854775807;
             CREATE TABLE port (number SMALLINT UNSIGNED PRIMARY KEY, host_id BIGINT UNSIGNED NOT NULL,
                sent BIGINT UNSIGNED, FOREIGN KEY (host_id) REFERENCES host (id))",
        )?;
        let hosts = (1..=2)
            .map(|number| document(json!({"address": number, "ports": [{"number": number}]})));
        table("host").populate(db, hosts.collect::<Vec<_>>())?;
        let owners = Port::resultset()
            .order_by(Port::NUMBER)
            .get_column(Port::HOST_ID)
            .all(db)?;
        assert_eq!(owners, [(1 << 63) - 1, 1 << 63]);
        assert_eq!(
            Host::resultset().create(db, Host::values().address(3))?.id,
            (1 << 63) + 1
        );
        assert_eq!(
            Host::resultset()
                .find(db, 1u64 << 63)?
                .map(|host| host.address),
            Some(2)
        );
        Ok(())
    })
}
