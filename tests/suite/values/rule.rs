//! The rule that holds for every column, judged by plain SQL.
//!
//! A value that is read finds its own row in a condition, can be written back unchanged, and sorts and compares as the
//! database's own type does. `all`, `iter` and `keyset` agree.

use rowfold::{
    Database, Document, ResultSet, Row, Schema, Strategy, Value, Values, col, raw_select,
};

use crate::support::*;

/// A table with an integer key `id` and a column `v`, and what plain SQL makes of that column.
pub struct Subject<'a> {
    pub table: &'a str,
    /// SQL that is equal for equal values and sorts as they do, with `{}` for the column. It is mostly just `{}`.
    pub meaning: &'a str,
    /// SQL that differs where a write has changed the value, with `{}` for the column.
    pub fingerprint: &'a str,
    pub comparisons: Comparisons,
}

/// What the database's own type can do.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Comparisons {
    Equality,
    /// It sorts, but `<` does not follow that order.
    Sorting,
    All,
}

impl<'a> Subject<'a> {
    /// A column that plain SQL compares as it is.
    pub fn plain(table: &'a str) -> Self {
        Self {
            table,
            meaning: "{}",
            fingerprint: "{}",
            comparisons: Comparisons::All,
        }
    }

    /// Holds the rule on the introspected schema, and on the document of that schema.
    pub fn holds(&self, db: &Database) -> Outcome {
        let introspected = Schema::introspect(db)?;
        self.holds_on(db, &introspected)?;
        self.a_union_reads_the_same(db, &introspected)?;
        self.holds_on(db, &Schema::from_document(&introspected.to_document()?)?)
    }

    pub fn holds_on(&self, db: &Database, schema: &Schema) -> Outcome {
        eprintln!("the rule for {}", self.table);
        let rows = schema.resultset(self.source_in(schema)?);
        let read = rows.clone().order_by("id").all(db)?;
        assert!(!read.is_empty(), "{} has no rows", self.table);
        self.values_find_their_rows(db, &rows, &read)?;
        if self.comparisons >= Comparisons::Sorting {
            self.all_ways_to_read_agree(db, &rows)?;
        }
        self.values_are_written_back(db, &rows, &read)
    }

    /// The column is read in each part of a union, and is the key between two parts.
    fn a_union_reads_the_same(&self, db: &Database, schema: &Schema) -> Outcome {
        let name = self.source_in(schema)?;
        let mut whole = json!(schema.to_document()?);
        let by = |column: &str| json!({"kind": "has_many", "source": name, "on": {column: column}});
        whole["sources"][name]["relationships"] = json!({"itself": by("id"), "equals": by("v")});
        let schema = Schema::from_document(&document(whole))?;
        let load = |relationship: &str, strategy| {
            let rows = schema
                .resultset(name)
                .order_by("id")
                .rows(100)
                .strategy(strategy);
            rows.with(relationship, |related| related.order_by("id"))
                .all(db)
        };
        assert_eq!(
            json!(load("itself", Strategy::Union)?),
            json!(load("itself", Strategy::Split)?)
        );
        // Not every type can be a key.
        if let Ok(expected) = load("equals", Strategy::Split) {
            assert_eq!(json!(load("equals", Strategy::Union)?), json!(expected));
        }
        Ok(())
    }

    fn source_in<'s>(&self, schema: &'s Schema) -> Outcome<&'s str> {
        let wanted = self.table.replace('_', "");
        let source = schema
            .sources()
            .find(|source| source.name().replace('_', "").eq_ignore_ascii_case(&wanted));
        Ok(source.ok_or("the schema lacks the table")?.name())
    }

    fn ids_where(&self, db: &Database, id: i64, operator: &str) -> Outcome<Vec<i64>> {
        let table = self.table;
        let test = format!(
            "{} {operator} {}",
            self.meaning.replace("{}", "b.v"),
            self.meaning.replace("{}", "a.v")
        );
        let sql = format!(
            "SELECT b.id FROM {table} a, {table} b WHERE a.id = {id} AND {test} ORDER BY b.id LIMIT 9999"
        );
        ids(&raw_select(&sql, ()).all(db)?)
    }

    fn values_find_their_rows(&self, db: &Database, rows: &ResultSet, read: &[Row]) -> Outcome {
        let by_id = rows.clone().order_by("id");
        let mut present = vec![];
        for row in read
            .iter()
            .filter(|row| row.get("v").is_ok_and(|value| !value.is_null()))
        {
            let id: i64 = row.get_as("id")?;
            let value = row.get("v")?;
            let equal = self.ids_where(db, id, "=")?;
            assert!(equal.contains(&id), "plain SQL does not find {value:?}");
            assert_eq!(
                ids(&by_id.clone().search(col("v").eq(value.clone())).all(db)?)?,
                equal,
                "= {value:?}"
            );
            let unequal = ids(&by_id.clone().search(col("v").ne(value.clone())).all(db)?)?;
            assert_eq!(unequal, self.ids_where(db, id, "<>")?, "<> {value:?}");
            if let Some(spelled) = spelling(value)? {
                let condition: Document =
                    format!("{{\"v\": {{\"-value\": {spelled}}}}}").parse()?;
                assert_eq!(
                    ids(&by_id.clone().search(&condition).all(db)?)?,
                    equal,
                    "= {spelled}"
                );
            }
            if self.comparisons == Comparisons::All {
                let less = ids(&by_id.clone().search(col("v").lt(value.clone())).all(db)?)?;
                assert_eq!(less, self.ids_where(db, id, "<")?, "< {value:?}");
            }
            present.push((id, value.clone()));
        }

        // Long lists are sent in another form than short ones.
        let (present_ids, values): (Vec<i64>, Vec<Value>) = present.into_iter().unzip();
        for repeats in [1, 20] {
            let list: Vec<Value> = std::iter::repeat_n(values.clone(), repeats)
                .flatten()
                .collect();
            assert_eq!(
                ids(&by_id.clone().search(col("v").is_in(list)).all(db)?)?,
                present_ids,
                "IN, {repeats} times"
            );
        }
        Ok(())
    }

    fn all_ways_to_read_agree(&self, db: &Database, rows: &ResultSet) -> Outcome {
        let table = self.table;
        let meaning = self.meaning.replace("{}", "a.v");
        for (order, direction) in [("v", "ASC"), ("-v", "DESC")] {
            let sql = format!(
                "SELECT a.id FROM {table} a ORDER BY {meaning} {direction}, a.id LIMIT 9999"
            );
            let expected = ids(&raw_select(&sql, ()).all(db)?)?;
            let sorted = rows.clone().order_by((order, "id"));
            assert_eq!(ids(&sorted.all(db)?)?, expected, "all by {order}");
            assert_eq!(
                ids(&sorted.iter(db)?.collect::<Result<Vec<_>, _>>()?)?,
                expected,
                "iter by {order}"
            );

            let mut paged = vec![];
            let mut token = None;
            for _ in 0..expected.len() {
                let page = sorted.clone().rows(1).keyset(db, token.as_deref())?;
                paged.extend(ids(&page.rows)?);
                token = page.next;
            }
            assert_eq!((paged, token), (expected, None), "keyset by {order}");
        }
        let sql = format!("SELECT 1 AS one FROM {table} a GROUP BY {meaning}");
        assert_eq!(
            rows.clone().select("v").distinct().count(db)?,
            raw_select(&sql, ()).count(db)?,
            "distinct"
        );
        Ok(())
    }

    fn values_are_written_back(&self, db: &Database, rows: &ResultSet, read: &[Row]) -> Outcome {
        let table = self.table;
        let fingerprint = self.fingerprint.replace("{}", "a.v");
        db.execute_raw_script(&format!(
            "CREATE TABLE {table}_before AS SELECT a.id, {fingerprint} AS f FROM {table} a"
        ))?;
        let unchanged = format!(
            "SELECT a.id FROM {table} a JOIN {table}_before b ON a.id = b.id
             WHERE {fingerprint} = b.f OR (a.v IS NULL AND b.f IS NULL) ORDER BY a.id LIMIT 9999"
        );
        let check = |how: &str| -> Outcome {
            assert_eq!(
                ids(&raw_select(&unchanged, ()).all(db)?)?,
                ids(read)?,
                "unchanged after {how}"
            );
            Ok(())
        };

        for row in read {
            let itself = rows.clone().search(col("id").eq(row.get("id")?.clone()));
            let value = row.get("v")?;
            assert_eq!(itself.update(db, Values::new().set("v", value.clone()))?, 1);
        }
        check("update")?;

        let mut copies = vec![];
        for row in read {
            copies.push(match spelling(row.get("v")?)? {
                Some(_) => serde_json::to_string(row)?.parse::<Document>()?,
                None => continue,
            });
            rows.clone()
                .search(col("id").eq(row.get("id")?.clone()))
                .delete(db)?;
        }
        rows.populate(db, copies)?;
        check("populate from JSON")?;
        assert_eq!(rows.clone().order_by("id").all(db)?, read);
        db.execute_raw_script(&format!("DROP TABLE {table}_before"))?;
        Ok(())
    }
}

/// The value in a document. JSON's own null has no spelling apart from SQL's.
fn spelling(value: &Value) -> Outcome<Option<String>> {
    let spelled = serde_json::to_string(value)?;
    Ok((spelled != "null" || value.is_null()).then_some(spelled))
}

pub fn ids(rows: &[Row]) -> Outcome<Vec<i64>> {
    Ok(rows
        .iter()
        .map(|row| row.get_as("id"))
        .collect::<Result<_, _>>()?)
}

#[test]
fn the_rule_holds_for_integers_and_text() -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script(
            "CREATE TABLE whole (id INT PRIMARY KEY, v BIGINT); CREATE TABLE words (id INT PRIMARY KEY, v VARCHAR(9));
             INSERT INTO whole VALUES (1, 9007199254740993), (2, -1), (3, NULL), (4, -1), (5, 9007199254740992);
             INSERT INTO words VALUES (1, 'b'), (2, ''), (3, NULL), (4, 'B'), (5, 'é'), (6, 'b ')",
        )?;
        Subject::plain("whole").holds(db)?;
        Subject::plain("words").holds(db)
    })
}
