//! The triggers and rules of a world, as each backend spells them.

use rowfold::Dialect;

use super::tables::{Habit, Storage, Tables};

const COLUMNS: &str = "code, n, state, loud, box_id, up, tag";
const NEW_VALUES: &str = "NEW.code, NEW.n, NEW.state, NEW.loud, NEW.box_id, NEW.up, NEW.tag";
const ASSIGNMENTS: &str = "id = NEW.id, code = NEW.code, n = NEW.n, state = NEW.state, box_id = NEW.box_id, tag = NEW.tag";
const COUNT_UP: &str = "UPDATE box SET items = items + 1 WHERE id = NEW.box_id";
const COUNT_DOWN: &str = "UPDATE box SET items = items - 1 WHERE id = OLD.box_id";

pub fn all(tables: &Tables) -> Vec<String> {
    match tables.dialect {
        Dialect::Sqlite => sqlite(tables),
        Dialect::Postgres => postgres(tables),
        _ => mysql(tables),
    }
}

fn sqlite(tables: &Tables) -> Vec<String> {
    let base = tables.base();
    let mut sql = vec![];
    let mut add = |event: &str, table: &str, body: &str| {
        sql.push(format!(
            "CREATE TRIGGER t{} {event} ON {table} BEGIN {body}; END",
            sql.len()
        ));
    };
    let set = |assignment: &str| format!("UPDATE {base} SET {assignment} WHERE tag = NEW.tag");
    for habit in &tables.habits {
        match habit {
            Habit::FillsLoud => {
                add("AFTER INSERT", base, &set("loud = upper(code)"));
                add("AFTER UPDATE OF code", base, &set("loud = upper(code)"));
            }
            Habit::RewritesCode => add("AFTER INSERT", base, &set("code = lower(code)")),
            Habit::RewritesId => add("AFTER INSERT", base, &set("id = id - 100000")),
            Habit::SuppressesInserts => add(
                "BEFORE INSERT",
                base,
                "SELECT RAISE(IGNORE) WHERE NEW.n = 7",
            ),
            Habit::SuppressesUpdates => add(
                "BEFORE UPDATE",
                base,
                "SELECT RAISE(IGNORE) WHERE OLD.n = 6",
            ),
            Habit::SoftDeletes => {
                let body = format!(
                    "UPDATE {base} SET state = 'gone' WHERE tag = OLD.tag; SELECT RAISE(IGNORE)"
                );
                add("BEFORE DELETE", base, &body);
            }
            Habit::Counts => {
                add("AFTER INSERT", base, COUNT_UP);
                add("AFTER DELETE", base, COUNT_DOWN);
            }
            _ => {}
        }
    }
    if tables.storage == Storage::TriggerView {
        add(
            "INSTEAD OF INSERT",
            "item",
            &format!("INSERT INTO stock (id, {COLUMNS}) VALUES (NEW.id, {NEW_VALUES})"),
        );
        add(
            "INSTEAD OF UPDATE",
            "item",
            &format!("UPDATE stock SET {ASSIGNMENTS} WHERE tag = OLD.tag"),
        );
        add(
            "INSTEAD OF DELETE",
            "item",
            "DELETE FROM stock WHERE tag = OLD.tag",
        );
    }
    sql
}

fn postgres(tables: &Tables) -> Vec<String> {
    let base = tables.base();
    let mut sql = vec![];
    let mut add = |event: &str, table: &str, body: &str| {
        // Triggers fire in the order of their names.
        let name = format!("t{:02}", sql.len());
        let function = format!(
            "FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body}; END $$"
        );
        sql.push(format!("CREATE OR REPLACE {function}"));
        sql.push(format!(
            "CREATE TRIGGER {name} {event} ON {table} FOR EACH ROW EXECUTE FUNCTION {name}()"
        ));
    };
    for habit in &tables.habits {
        match habit {
            Habit::FillsLoud => {
                add(
                    "BEFORE INSERT OR UPDATE OF code",
                    base,
                    "NEW.loud := concat('!', upper(NEW.code)); RETURN NEW",
                );
            }
            Habit::NeedsLoud => add("BEFORE INSERT", base, "NEW.loud := 'filled'; RETURN NEW"),
            Habit::RewritesCode => add(
                "BEFORE INSERT",
                base,
                "NEW.code := lower(NEW.code); RETURN NEW",
            ),
            Habit::RewritesId => add(
                "BEFORE INSERT",
                base,
                "NEW.id := NEW.id - 100000; RETURN NEW",
            ),
            Habit::SuppressesInserts => add(
                "BEFORE INSERT",
                base,
                "IF NEW.n = 7 THEN RETURN NULL; END IF; RETURN NEW",
            ),
            Habit::SuppressesUpdates => add(
                "BEFORE UPDATE",
                base,
                "IF OLD.n = 6 THEN RETURN NULL; END IF; RETURN NEW",
            ),
            Habit::SoftDeletes => {
                let body =
                    format!("UPDATE {base} SET state = 'gone' WHERE tag = OLD.tag; RETURN NULL");
                add("BEFORE DELETE", base, &body);
            }
            Habit::Counts => {
                add("AFTER INSERT", base, &format!("{COUNT_UP}; RETURN NULL"));
                add("AFTER DELETE", base, &format!("{COUNT_DOWN}; RETURN NULL"));
            }
            _ => {}
        }
    }
    if tables.storage == Storage::Routed {
        let body =
            "IF NEW.n = 3 THEN INSERT INTO heir VALUES (NEW.*); RETURN NULL; END IF; RETURN NEW";
        add("BEFORE INSERT", "item", body);
    }
    if tables.storage == Storage::TriggerView {
        let answer = "RETURNING * INTO NEW; IF NOT FOUND THEN RETURN NULL; END IF; RETURN NEW";
        let without_id = format!("INSERT INTO stock ({COLUMNS}) VALUES ({NEW_VALUES}) {answer}");
        let with_id =
            format!("INSERT INTO stock (id, {COLUMNS}) VALUES (NEW.id, {NEW_VALUES}) {answer}");
        add(
            "INSTEAD OF INSERT",
            "item",
            &format!("IF NEW.id IS NULL THEN {without_id}; END IF; {with_id}"),
        );
        let assignments = ASSIGNMENTS.trim_start_matches("id = NEW.id, ");
        add(
            "INSTEAD OF UPDATE",
            "item",
            &format!("UPDATE stock SET {assignments} WHERE tag = OLD.tag {answer}"),
        );
        let delete = "DELETE FROM stock WHERE tag = OLD.tag; IF NOT FOUND THEN RETURN NULL; END IF; RETURN OLD";
        add("INSTEAD OF DELETE", "item", delete);
    }
    if tables.has(Habit::HasRule) {
        let count = "UPDATE box SET items = items + 100 WHERE id = 1 AND items < 100";
        sql.push(format!(
            "CREATE RULE counted AS ON INSERT TO item DO ALSO {count}"
        ));
    }
    sql
}

fn mysql(tables: &Tables) -> Vec<String> {
    let base = tables.base();
    let mut sql = vec![];
    let mut add = |event: &str, body: &str| {
        sql.push(format!(
            "CREATE TRIGGER t{} {event} ON {base} FOR EACH ROW {body}",
            sql.len()
        ));
    };
    for habit in &tables.habits {
        match habit {
            Habit::FillsLoud => {
                add(
                    "BEFORE INSERT",
                    "SET NEW.loud = concat_ws('', '!', upper(NEW.code))",
                );
                add(
                    "BEFORE UPDATE",
                    "SET NEW.loud = if(NEW.code <=> OLD.code, OLD.loud, 'changed')",
                );
            }
            Habit::NeedsLoud => add("BEFORE INSERT", "SET NEW.loud = 'filled'"),
            Habit::RewritesCode => add("BEFORE INSERT", "SET NEW.code = lower(NEW.code)"),
            Habit::RewritesId => add("BEFORE INSERT", "SET NEW.id = NEW.id - 100000"),
            Habit::Counts => {
                add("AFTER INSERT", COUNT_UP);
                add("AFTER DELETE", COUNT_DOWN);
            }
            _ => {}
        }
    }
    sql
}
