//! SQLite computes with decimals as the servers do.

use rowfold::bigdecimal::BigDecimal;
use rowfold::{Database, ErrorKind, Source};

use super::rule::{Comparisons, Subject};
use super::sqlite_spellings::{cells, holding, undeclared};
use crate::support::*;

#[derive(Source, Clone, Debug)]
struct Purse {
    #[column(primary_key)]
    id: i32,
    owner: i32,
    #[column(precision = 6, scale = 2)]
    cash: BigDecimal,
    free: BigDecimal,
}

fn number(digits: &str) -> BigDecimal {
    digits.parse().expect("a decimal")
}

fn purses(db: &Database, amounts: &[&str]) -> Outcome {
    rowfold::schema![Purse]?.deploy(db)?;
    for (id, amount) in (1..).zip(amounts) {
        Purse::values()
            .id(id)
            .owner(1)
            .cash(number(amount))
            .free(number(amount))
            .insert(db)?;
    }
    Ok(())
}

#[test]
fn differences_sums_and_products_are_exact() -> Outcome {
    on_each(|db, _| {
        purses(db, &["0.10", "0.20"])?;
        for column in [Purse::CASH, Purse::FREE] {
            let tripled = (column.clone() * number("3")).eq(number("0.3"));
            assert_eq!(Purse::resultset().search(tripled).count(db)?, 1);
            let raised = (column.clone() + number("0.1")).le(number("0.3"));
            assert_eq!(Purse::resultset().search(raised).count(db)?, 2);
            assert_eq!(
                Purse::resultset().get_column(column.clone()).sum(db)?,
                Some(number("0.3"))
            );
            let owners = Purse::resultset()
                .group_by(Purse::OWNER)
                .having(column.sum().eq(number("0.3")));
            assert_eq!(owners.count(db)?, 1);
        }
        Ok(())
    })
}

#[test]
fn a_computed_value_is_stored_at_the_columns_scale() -> Outcome {
    on_each(|db, _| {
        purses(db, &["0.30"])?;
        let all = Purse::resultset();
        all.update(db, Purse::values().cash(Purse::CASH - number("0.10")))?;
        assert_eq!(
            all.clone()
                .search(Purse::CASH.ge(number("0.20")))
                .count(db)?,
            1
        );
        all.update(db, Purse::values().cash(Purse::CASH * number("1.075")))?;
        assert_eq!(
            rowfold::raw_select("SELECT id FROM purse WHERE cash = 0.22", ()).count(db)?,
            1
        );
        refused(
            all.update(db, Purse::values().cash(Purse::CASH * number("100000"))),
            ErrorKind::InvalidValue,
            &[],
        );
        Ok(())
    })
}

#[test]
fn a_result_of_more_digits_than_a_float_has_is_read_but_not_stored() -> Outcome {
    let db = &Database::connect(":memory:")?;
    purses(db, &["1234.56"])?;
    let product = || Purse::FREE * number("1.000000000000001");
    assert_eq!(
        Purse::resultset().get_column(product()).all(db)?,
        [number("1234.56000000000123456")]
    );
    assert_eq!(
        Purse::resultset()
            .search(product().lt(number("2000")))
            .count(db)?,
        1
    );
    refused(
        Purse::resultset().update(db, Purse::values().free(product())),
        ErrorKind::InvalidValue,
        &["15 digits"],
    );
    assert_eq!(cells(db, "SELECT free FROM purse")?, "1234.56");
    Ok(())
}

#[test]
fn the_rule_holds_for_what_plain_sql_computed_or_keeps_as_text() -> Outcome {
    let meaning = "round({}, 2)";
    let subject = Subject {
        table: "item",
        meaning,
        fingerprint: meaning,
        comparisons: Comparisons::All,
    };
    subject.holds(&holding(
        "DECIMAL(9,2)",
        "0.3 - 0.1, 0.2, 0.1 + 0.2, 0.3, 7",
    )?)?;
    subject.holds_on(
        &holding("TEXT", "'10.5', '9.25', '100'")?,
        &undeclared("decimal")?,
    )
}
