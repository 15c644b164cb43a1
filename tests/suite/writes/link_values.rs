//! The links of a many_to_many that have values of their own.

use rowfold::{Database, Shape, Source, linked};
use serde::Serialize;

use super::plain_sql::*;
use crate::support::*;

#[derive(Source, Clone, Debug, Serialize)]
#[source(has_many(amounts = Amount))]
#[source(many_to_many(foods = Food, through(amounts, food), order_by = Amount::GRAMS.of_link().desc()))]
struct Dish {
    #[column(primary_key)]
    id: i32,
}

#[derive(Source, Clone, Debug, Serialize)]
struct Food {
    #[column(primary_key, auto_increment)]
    id: i32,
    #[column(unique, size = 20)]
    name: String,
}

#[derive(Source, Clone, Debug)]
#[source(belongs_to(dish = Dish), belongs_to(food = Food))]
struct Amount {
    #[column(primary_key)]
    dish_id: i32,
    #[column(primary_key)]
    food_id: i32,
    grams: Option<i32>,
}

fn tables(db: &Database) -> Outcome {
    let script = "CREATE TABLE dish (id INTEGER PRIMARY KEY);
        CREATE TABLE food (id {numbered}, name VARCHAR(20) NOT NULL UNIQUE);
        CREATE TABLE amount (dish_id INTEGER NOT NULL, food_id INTEGER NOT NULL, grams INTEGER, PRIMARY KEY (dish_id, food_id))";
    run(db, &with_numbering(db, script))
}

fn amounts(db: &Database) -> Outcome<Json> {
    rows_of(
        db,
        "SELECT name, grams FROM amount JOIN food ON food.id = food_id ORDER BY dish_id, name",
    )
}

fn some(name: &str, grams: i32) -> rowfold::Values<Food> {
    linked(Food::values().name(name), Amount::values().grams(grams))
}

#[test]
fn each_write_gives_links_their_values() -> Outcome {
    on_each(|db, _| {
        tables(db)?;
        let dish = Dish::values()
            .id(1)
            .foods([some("rice", 200), some("salt", 2)])
            .insert(db)?;
        assert_eq!(
            amounts(db)?,
            json!([{"name": "rice", "grams": 200}, {"name": "salt", "grams": 2}])
        );

        dish.add_related(db, Dish::FOODS, [some("salt", 3), some("egg", 60)])?;
        assert_eq!(pluck(amounts(db)?, "grams"), json!([60, 200, 3]));

        dish.set_related(db, Dish::FOODS, [some("rice", 150), some("peas", 40)])?;
        assert_eq!(
            amounts(db)?,
            json!([{"name": "peas", "grams": 40}, {"name": "rice", "grams": 150}])
        );

        let create =
            json!([["create", {"id": 2, "foods": [{"name": "egg", "-link": {"grams": 120}}]}]]);
        ask(db, &rowfold::schema![Dish]?, "Dish", create)?;
        assert_eq!(amounts(db)?[2], json!({"name": "egg", "grams": 120}));
        Ok(())
    })
}

#[test]
fn a_row_that_is_nested_twice_is_linked_once() -> Outcome {
    on_each(|db, _| {
        tables(db)?;
        let twice = || ["rice", "salt", "rice"].map(|name| Food::values().name(name));
        Dish::values().id(1).foods(twice()).insert(db)?;
        Dish::resultset().populate(db, [2, 3].map(|id| Dish::values().id(id).foods(twice())))?;
        assert_eq!(
            pluck(amounts(db)?, "name"),
            json!(["rice", "salt", "rice", "salt", "rice", "salt"])
        );

        // Which of two values was meant is not known.
        assert!(
            Dish::values()
                .id(4)
                .foods([some("rice", 1), some("rice", 2)])
                .insert(db)
                .is_err()
        );
        assert_eq!(Dish::resultset().count(db)?, 3);
        Ok(())
    })
}

#[test]
fn rows_come_with_the_columns_of_their_links_and_in_their_order() -> Outcome {
    #[derive(Shape, Serialize)]
    #[shape(of = Dish)]
    struct Recipe {
        foods: Vec<Ingredient>,
    }
    #[derive(Shape, Serialize)]
    #[shape(of = Food)]
    struct Ingredient {
        name: String,
        #[shape(expr = Amount::GRAMS.of_link())]
        grams: Option<i32>,
    }
    on_each(|db, _| {
        tables(db)?;
        run(
            db,
            "INSERT INTO dish VALUES (1), (2); INSERT INTO food VALUES (1, 'salt'), (2, 'rice');
            INSERT INTO amount VALUES (1, 1, 2), (1, 2, 200), (2, 1, 90), (2, 2, 50)",
        )?;
        let schema = rowfold::Schema::from_document(&rowfold::schema![Dish]?.to_document()?)?;
        under_each(db, |db, _| {
            let dishes = Dish::resultset().order_by(Dish::ID);
            let expected = json!([
                [{"name": "rice", "grams": 200}, {"name": "salt", "grams": 2}],
                [{"name": "salt", "grams": 90}, {"name": "rice", "grams": 50}],
            ]);
            assert_eq!(pluck(dishes.load::<Recipe>(db)?, "foods"), expected);
            assert_eq!(
                pluck(
                    &json!(dishes.prefetch(Dish::FOODS).records().all(db)?)[0]["foods"],
                    "name"
                ),
                json!(["rice", "salt"])
            );

            let foods = json!({"columns": ["name", {"grams": "link.grams"}]});
            let found = ask(
                db,
                &schema,
                "Dish",
                json!([["search", null, {"with": {"foods": foods}, "order_by": "id"}], ["all"]]),
            )?;
            assert_eq!(pluck(found, "foods"), expected);
            Ok(())
        })
    })
}
