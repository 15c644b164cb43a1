//! A new row with its children, which PostgreSQL stores in one statement.

use rowfold::{Database, Dialect, ErrorKind, Schema};
use schema_examples::music::{Playlist, Track};

use super::plain_sql::{rows_of, run, with_numbering};
use crate::support::*;

fn shop(db: &Database) -> Outcome<rowfold::ResultSet> {
    let sql = "CREATE TABLE purchase (id {numbered}, state VARCHAR(9) NOT NULL DEFAULT 'open', total INT NOT NULL);
        CREATE TABLE line (id {numbered}, purchase_id INT NOT NULL, product VARCHAR(9) NOT NULL,
          quantity INT NOT NULL DEFAULT 1 CHECK (quantity > 0), FOREIGN KEY (purchase_id) REFERENCES purchase (id))";
    run(db, &with_numbering(db, sql))?;
    Ok(Schema::introspect(db)?.resultset("Purchase"))
}

fn purchase(quantity: i32) -> Json {
    json!({"total": 7, "lines": [{"product": "tea"}, {"product": "cup", "quantity": quantity}]})
}

const LINES: &str = "SELECT purchase_id, product, quantity FROM line ORDER BY id";

#[test]
fn a_row_and_its_children_take_one_statement_on_postgresql() -> Outcome {
    on_each(|db, _| {
        let purchases = shop(db)?;
        let (stored, statements, _) = counted(|| purchases.create(db, purchase(6)))?;
        assert_eq!(json!(stored), json!({"id": 1, "state": "open", "total": 7}));
        assert_eq!(statements == 1, db.dialect() == Dialect::Postgres);
        let lines = json!([
            {"purchase_id": 1, "product": "tea", "quantity": 1},
            {"purchase_id": 1, "product": "cup", "quantity": 6},
        ]);
        assert_eq!(rows_of(db, LINES)?, lines);
        Ok(())
    })
}

#[test]
fn a_child_that_is_refused_leaves_nothing_and_the_transaction_goes_on() -> Outcome {
    on_each(|db, _| {
        let purchases = shop(db)?;
        refused(
            purchases.create(db, purchase(0)),
            ErrorKind::CheckViolation,
            &[],
        );
        db.transaction(|tx| {
            refused(
                purchases.create(tx, purchase(0)),
                ErrorKind::CheckViolation,
                &[],
            );
            purchases.create(tx, purchase(2))
        })?;
        assert_eq!(
            rows_of(db, "SELECT total FROM purchase")?,
            json!([{"total": 7}])
        );
        assert_eq!(pluck(rows_of(db, LINES)?, "quantity"), json!([1, 2]));
        Ok(())
    })
}

#[test]
fn a_check_that_reads_the_parent_sees_it() -> Outcome {
    on_each(|db, _| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        let purchases = shop(db)?;
        run(db, "CREATE FUNCTION total_of(INT) RETURNS INT STABLE LANGUAGE sql AS 'SELECT total FROM purchase WHERE id = $1';
             ALTER TABLE line ADD CHECK (quantity <= total_of(purchase_id))")?;
        refused(
            purchases.create(db, purchase(8)),
            ErrorKind::CheckViolation,
            &[],
        );
        purchases.create(db, purchase(7))?;
        Ok(())
    })
}

#[test]
fn links_to_stored_rows_go_with_their_parent() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let tracks = Track::resultset().search(Track::ID.le(2)).all(db)?;
        let playlist = Playlist::values().name("Early").tracks(&tracks);
        let (_, statements, _) = counted(|| playlist.insert(db))?;
        assert_eq!(statements == 1, db.dialect() == Dialect::Postgres);
        let links = "SELECT track_id FROM playlist_track WHERE playlist_id = 3 ORDER BY track_id";
        assert_eq!(pluck(rows_of(db, links)?, "track_id"), json!([1, 2]));
        Ok(())
    })
}
