//! JSON keeps every digit.

use rowfold::{Dialect, Document, ErrorKind, Source, table};

use crate::support::*;

const LONG: &str = r#"{"cents":[12345678901234567890123,0.1000000000000000055]}"#;

#[derive(Source, Clone, Debug)]
struct Ledger {
    #[column(primary_key)]
    id: i32,
    body: serde_json::Value,
}

#[test]
fn a_long_number_is_read_written_and_copied_unchanged() -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script("CREATE TABLE ledger (id INT PRIMARY KEY, body JSON)")?;
        let created = table("ledger").create(
            db,
            format!(r#"{{"id": 1, "body": {LONG}}}"#).parse::<Document>()?,
        );
        // MySQL keeps such a number as a float.
        if db.dialect() == Dialect::Mysql {
            refused(created, ErrorKind::InvalidValue, &["ledger.body", "string"]);
            return Ok(());
        }
        let copy = created?.copy(db, json!({"id": 2}))?;
        assert_eq!(
            serde_json::to_string(&copy)?,
            format!(r#"{{"id":2,"body":{LONG}}}"#)
        );
        let digits = rowfold::raw_select(
            "SELECT id FROM ledger WHERE CAST(body AS CHAR(99)) LIKE '%890123,%00055]%'",
            (),
        );
        assert_eq!(digits.count(db)?, 2);
        refused(
            Ledger::resultset().all(db),
            ErrorKind::TypeMismatch,
            &["ledger.body"],
        );
        Ok(())
    })
}

#[test]
fn a_struct_with_room_for_a_long_number_holds_it() -> Outcome {
    #[derive(Source, Clone, Debug)]
    struct Vault {
        #[column(primary_key)]
        id: i32,
        coins: rowfold::Json<Vec<u128>>,
    }

    let db = &rowfold::Database::connect(":memory:")?;
    rowfold::schema![Vault]?.deploy(db)?;
    Vault::values()
        .id(1)
        .coins(rowfold::Json(vec![u128::MAX]))
        .insert(db)?;
    assert_eq!(
        Vault::resultset().get_column(Vault::COINS).all(db)?,
        [rowfold::Json(vec![u128::MAX])]
    );
    Ok(())
}

#[test]
fn a_decimal_in_a_document_keeps_its_digits() -> Outcome {
    on_each(|db, _| {
        if db.dialect() == Dialect::Sqlite {
            return Ok(());
        }
        db.execute_raw_script("CREATE TABLE share (id INT PRIMARY KEY, part DECIMAL(30, 25))")?;
        let share = table("share").create(
            db,
            r#"{"id": 1, "part": 0.1000000000000000000000001}"#.parse::<Document>()?,
        )?;
        assert_eq!(
            share.get("part")?.to_string(),
            "0.1000000000000000000000001"
        );
        Ok(())
    })
}
