use rowfold::{Database, Shape, Source, linked};
use serde::Serialize;

use crate::support::Outcome;

// ANCHOR: dish
#[derive(Source, Clone)]
#[source(belongs_to(cook = Cook), has_many(amounts = Amount))]
#[source(many_to_many(foods = Food, through(amounts, food), order_by = Amount::GRAMS.of_link().desc()))]
#[source(has_many(quicker = Dish, on(), condition = Dish::MINUTES.lt(Self::MINUTES.outer())))]
pub struct Dish {
    #[column(primary_key, auto_increment)]
    id: i64,
    cook_id: i64,
    name: String,
    minutes: i32,
}

#[derive(Source, Clone)]
#[source(belongs_to(dish = Dish), belongs_to(food = Food))]
pub struct Amount {
    #[column(primary_key)]
    dish_id: i64,
    #[column(primary_key)]
    food_id: i64,
    grams: i32,
}

#[derive(Source, Clone)]
pub struct Food {
    #[column(primary_key, auto_increment)]
    id: i64,
    #[column(unique, size = 40)]
    name: String,
}

#[derive(Source, Clone)]
#[source(has_many(dishes = Dish, order_by = Dish::NAME))]
#[source(has_many(foods = Food, through(dishes, foods), order_by = Food::NAME))]
pub struct Cook {
    #[column(primary_key, auto_increment)]
    id: i64,
    name: String,
}
// ANCHOR_END: dish

pub fn with_kitchen(db: &Database) -> Outcome {
    rowfold::schema![Dish, Photo]?.deploy(db)?;
    let dish = |name, minutes, foods: [&str; 2]| {
        let foods =
            foods.map(|name| linked(Food::values().name(name), Amount::values().grams(100)));
        Dish::values().name(name).minutes(minutes).foods(foods)
    };
    let dishes = [
        dish("Risotto", 40, ["rice", "onion"]),
        dish("Omelette", 10, ["egg", "onion"]),
    ];
    Cook::values().name("Ana").dishes(dishes).insert(db)?;
    Ok(())
}

// ANCHOR: link_values
#[derive(Shape, Serialize)]
#[shape(of = Dish)]
pub struct Recipe {
    name: String,
    foods: Vec<Ingredient>,
}

#[derive(Shape, Serialize)]
#[shape(of = Food)]
pub struct Ingredient {
    name: String,
    #[shape(expr = Amount::GRAMS.of_link())]
    grams: i32,
}

pub fn link_values(db: &Database) -> Outcome<Recipe> {
    let some = |name, grams| linked(Food::values().name(name), Amount::values().grams(grams));
    let dish = Dish::values().cook_id(1).name("Pilaf").minutes(30);
    let dish = dish
        .foods([some("onion", 50), some("rice", 250)])
        .insert(db)?;
    Ok(Dish::resultset().shape::<Recipe>().require(db, dish.id)?)
}
// ANCHOR_END: link_values

// ANCHOR: any_condition
#[derive(Shape, Serialize)]
#[shape(of = Dish)]
pub struct Alternatives {
    name: String,
    #[shape(expr = Dish::QUICKER.pluck(Dish::NAME))]
    quicker: Vec<String>,
}

pub fn any_condition(db: &Database) -> Outcome<Vec<Alternatives>> {
    Ok(Dish::resultset().order_by(Dish::NAME).load(db)?)
}
// ANCHOR_END: any_condition

// ANCHOR: chain
#[derive(Shape, Serialize)]
#[shape(of = Cook)]
pub struct Pantry {
    #[shape(expr = Cook::DISHES.pluck(Dish::NAME))]
    dishes: Vec<String>,
    #[shape(expr = Cook::FOODS.pluck(Food::NAME))]
    foods: Vec<String>,
}

pub fn chain(db: &Database) -> Outcome<Vec<Pantry>> {
    Ok(Cook::resultset().load(db)?)
}
// ANCHOR_END: chain

// ANCHOR: polymorphic
#[derive(Source, Clone)]
#[source(belongs_to(dish = Dish, foreign_key = subject_id, when(subject_type = "dish")))]
#[source(belongs_to(cook = Cook, foreign_key = subject_id, when(subject_type = "cook")))]
#[source(belongs_to(uploader = Cook, no_foreign_key))]
pub struct Photo {
    #[column(primary_key, auto_increment)]
    id: i64,
    subject_type: String,
    subject_id: i64,
    uploader_id: i64,
}

pub fn polymorphic(db: &Database) -> Outcome<Vec<(Option<String>, Option<String>)>> {
    let risotto = Dish::resultset().require(db, 1)?;
    Photo::values().dish(&risotto).uploader_id(7).insert(db)?;
    let subject = (Photo::DISH.to(Dish::NAME), Photo::COOK.to(Cook::NAME));
    Ok(Photo::resultset().tuples(subject).all(db)?)
}
// ANCHOR_END: polymorphic
