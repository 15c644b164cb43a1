//! What a chain means, by nested loops over rows in memory.

use std::cmp::Ordering;
use std::collections::HashMap;

use super::chain::{Chain, Column, Condition, Join, Next, Sort, Stage};
use super::world::{Step, World};
use crate::support::*;

/// A table and a row of it.
type Place = (usize, usize);
/// One joined row: for each alias its row, unless an outer join found none.
type Tuple = HashMap<String, Place>;

pub fn evaluate(world: &World, chain: &Chain) -> Vec<Json> {
    let mut tuples: Vec<Tuple> = (0..world.tables[chain.root].rows.len())
        .map(|row| [("me".into(), (chain.root, row))].into())
        .collect();
    // Whether a to-many join stands anywhere but at the current source, and whether the current source is one.
    let mut is_many_elsewhere = false;
    let mut is_many_here = false;
    for stage in &chain.stages {
        tuples = join_all(world, tuples, &stage.alias, &stage.joins, false);
        tuples.retain(|tuple| holds(world, tuple, &stage.alias, &stage.conditions));
        is_many_elsewhere |= has_many(world, &stage.joins);
        let collapses = stage.collapse || stage.joins.iter().any(|join| join.is_prefetched);
        let is_sealed =
            !matches!(stage.next, Next::Move(_)) || stage.window.is_some() || stage.distinct;
        if is_sealed {
            let results = results(
                world,
                stage,
                tuples,
                stage.distinct || (collapses && is_many_elsewhere),
            );
            if let Next::End = stage.next {
                return results
                    .iter()
                    .map(|result| object(world, stage, result))
                    .collect();
            }
            tuples = results
                .iter()
                .map(|result| [(stage.alias.clone(), result.tuples[0][&stage.alias])].into())
                .collect();
            (is_many_elsewhere, is_many_here) = (false, false);
        }
        if let Next::Combine(operator, table, conditions) = &stage.next {
            let first_part: Vec<Place> = tuples.iter().map(|tuple| tuple[&stage.alias]).collect();
            let rows = (0..world.tables[*table].rows.len())
                .map(|row| Tuple::from([("me".into(), (*table, row))]));
            tuples = rows.collect();
            tuples.retain(|tuple| {
                let is_in_first = first_part.contains(&tuple["me"]);
                let is_in_second = holds(world, tuple, "me", conditions);
                match *operator {
                    "union" => is_in_first || is_in_second,
                    "intersect" => is_in_first && is_in_second,
                    _ => is_in_first && !is_in_second,
                }
            });
        }
        if let Next::Move(at) = stage.next {
            let name = &world.relationships[at].name;
            let steps = &world.relationships[at].steps;
            let moved = |tuple: &Tuple| {
                related(world, at, tuple[&stage.alias])
                    .into_iter()
                    .map(|row| [(name.clone(), row)].into())
                    .collect::<Vec<_>>()
            };
            tuples = tuples.iter().flat_map(moved).collect();
            is_many_elsewhere |= is_many_here || steps.len() > 1;
            is_many_here = steps[steps.len() - 1].many;
        }
    }
    unreachable!("a chain has an end")
}

fn has_many(world: &World, joins: &[Join]) -> bool {
    joins
        .iter()
        .any(|join| world.relationships[join.relationship].many() || has_many(world, &join.below))
}

fn row_at(world: &World, (table, row): Place) -> &Json {
    &world.tables[table].rows[row]
}

fn cell<'w>(world: &'w World, place: Place, column: &str) -> &'w Json {
    &row_at(world, place)[column]
}

fn read<'w>(world: &'w World, tuple: &Tuple, (alias, column): &Column) -> &'w Json {
    tuple
        .get(alias)
        .map_or(&Json::Null, |place| cell(world, *place, column))
}

fn compare(a: &Json, b: &Json) -> Option<Ordering> {
    (!a.is_null() && !b.is_null()).then(|| (a.as_i64(), a.as_str()).cmp(&(b.as_i64(), b.as_str())))
}

fn matches(world: &World, step: &Step, near: Place) -> Vec<Place> {
    let is_match = |far: &Place| {
        step.on.iter().all(|(own, other)| {
            compare(cell(world, near, own), cell(world, *far, other)) == Some(Ordering::Equal)
        }) && step
            .most_y
            .is_none_or(|most| cell(world, *far, "y").as_i64() <= Some(most))
            && (!step.compares_rows
                || cell(world, *far, "y").as_i64() >= cell(world, near, "y").as_i64())
    };
    (0..world.tables[step.to].rows.len())
        .map(|row| (step.to, row))
        .filter(is_match)
        .collect()
}

/// A row that two links lead to comes twice.
fn related(world: &World, relationship: usize, near: Place) -> Vec<Place> {
    let steps = world.relationships[relationship].steps.iter();
    steps.fold(vec![near], |rows, step| {
        rows.into_iter()
            .flat_map(|row| matches(world, step, row))
            .collect()
    })
}

fn join_all(
    world: &World,
    mut tuples: Vec<Tuple>,
    parent: &str,
    joins: &[Join],
    is_under_left: bool,
) -> Vec<Tuple> {
    for join in joins {
        let relationship = &world.relationships[join.relationship];
        let is_left = is_under_left || relationship.steps[0].left;
        let joined = |tuple: Tuple| {
            let rows =
                relationship
                    .steps
                    .iter()
                    .fold(vec![tuple.get(parent).copied()], |rows, step| {
                        let next = |row: Option<Place>| match row
                            .map(|row| matches(world, step, row))
                            .unwrap_or_default()
                        {
                            none if none.is_empty() && is_left => vec![None],
                            found => found.into_iter().map(Some).collect(),
                        };
                        rows.into_iter().flat_map(next).collect()
                    });
            rows.into_iter().map(move |row| {
                tuple
                    .clone()
                    .into_iter()
                    .chain(row.map(|row| (relationship.name.clone(), row)))
                    .collect()
            })
        };
        tuples = join_all(
            world,
            tuples.into_iter().flat_map(joined).collect(),
            &relationship.name,
            &join.below,
            is_left,
        );
    }
    tuples
}

fn holds(world: &World, tuple: &Tuple, current: &str, conditions: &[Condition]) -> bool {
    conditions
        .iter()
        .all(|condition| truth(world, tuple, current, condition) == Some(true))
}

/// `None` is SQL's unknown.
fn truth(world: &World, tuple: &Tuple, current: &str, condition: &Condition) -> Option<bool> {
    let read = |column| read(world, tuple, column);
    match condition {
        Condition::Compare(column, operator, Json::Null) => {
            Some(read(column).is_null() == (*operator == "="))
        }
        Condition::Compare(column, operator, value) => {
            compare(read(column), value).map(|order| match *operator {
                "=" => order.is_eq(),
                "!=" => order.is_ne(),
                "<=" => order.is_le(),
                ">" => order.is_gt(),
                _ => order.is_ge(),
            })
        }
        Condition::Columns(left, right) => compare(read(left), read(right)).map(Ordering::is_ge),
        Condition::In(column, values) => {
            (values.is_empty() || !read(column).is_null()).then(|| values.contains(read(column)))
        }
        Condition::Computed(alias, formula, least) => {
            let row = tuple
                .get(alias)
                .map_or(&Json::Null, |place| row_at(world, *place));
            formula.value(row).map(|value| value >= *least)
        }
        Condition::Not(inner) => truth(world, tuple, current, inner).map(|holds| !holds),
        Condition::Or(parts) => {
            let truths: Vec<_> = parts
                .iter()
                .map(|part| truth(world, tuple, current, part))
                .collect();
            if truths.contains(&Some(true)) {
                Some(true)
            } else {
                (!truths.contains(&None)).then_some(false)
            }
        }
        Condition::Has(at, conditions) => Some(
            related(world, *at, tuple[current])
                .into_iter()
                .any(|row| holds(world, &[("me".into(), row)].into(), "me", conditions)),
        ),
    }
}

fn ordering(sort: &Sort, a: &Json, b: &Json) -> Ordering {
    match compare(a, b) {
        Some(order) if sort.descending => order.reverse(),
        Some(order) => order,
        None if sort.nulls_first => b.is_null().cmp(&a.is_null()),
        None => a.is_null().cmp(&b.is_null()),
    }
}

/// The tuples that have a row for the alias, by that row, in the order in which the rows first appear.
fn grouped(tuples: Vec<Tuple>, alias: &str) -> Vec<Vec<Tuple>> {
    let mut groups: Vec<Vec<Tuple>> = vec![];
    for tuple in tuples.into_iter().filter(|tuple| tuple.contains_key(alias)) {
        match groups
            .iter_mut()
            .find(|group| group[0][alias] == tuple[alias])
        {
            Some(group) => group.push(tuple),
            None => groups.push(vec![tuple]),
        }
    }
    groups
}

/// One result of a stage.
struct Found {
    tuples: Vec<Tuple>,
    window_value: Option<i64>,
}

/// The results, in order and within the limit.
fn results(world: &World, stage: &Stage, mut tuples: Vec<Tuple>, folds: bool) -> Vec<Found> {
    let by = |key: &dyn Fn(&Sort) -> Ordering| {
        stage
            .order
            .iter()
            .map(key)
            .find(|order| order.is_ne())
            .unwrap_or(Ordering::Equal)
    };
    tuples.sort_by(|a, b| {
        by(&|sort| {
            ordering(
                sort,
                read(world, a, &sort.column),
                read(world, b, &sort.column),
            )
        })
    });
    let mut groups = if folds {
        grouped(tuples, &stage.alias)
    } else {
        tuples.into_iter().map(|tuple| vec![tuple]).collect()
    };
    if stage.distinct {
        let extreme = |group: &[Tuple], sort: &Sort| {
            let values = group
                .iter()
                .map(|tuple| read(world, tuple, &sort.column))
                .filter(|value| !value.is_null());
            values
                .min_by(|a, b| ordering(sort, a, b))
                .cloned()
                .unwrap_or_default()
        };
        groups.sort_by(|a, b| by(&|sort| ordering(sort, &extreme(a, sort), &extreme(b, sort))));
    }
    let own_row = |tuples: &[Tuple]| row_at(world, tuples[0][&stage.alias]);
    let all_rows: Vec<&Json> = groups.iter().map(|tuples| own_row(tuples)).collect();
    let function = stage.window_function.as_ref();
    let most = function.and_then(|function| function.most);
    let mut found = vec![];
    for tuples in groups {
        let window_value = function.map(|function| function.value(own_row(&tuples), &all_rows));
        if most.is_none() || window_value <= most {
            found.push(Found {
                tuples,
                window_value,
            });
        }
    }
    let (offset, rows) = stage.window.unwrap_or((0, usize::MAX));
    found.into_iter().skip(offset).take(rows).collect()
}

fn shaped(world: &World, relationship: usize, objects: Vec<Json>) -> Json {
    if world.relationships[relationship].many() {
        objects.into()
    } else {
        objects.into_iter().next().unwrap_or_default()
    }
}

fn prefetched(world: &World, alias: &str, joins: &[Join], group: &[Tuple]) -> Json {
    let (table, row) = group[0][alias];
    let mut object = world.tables[table].rows[row].clone();
    for join in joins.iter().filter(|join| join.is_prefetched) {
        let name = &world.relationships[join.relationship].name;
        let children = grouped(group.to_vec(), name)
            .iter()
            .map(|group| prefetched(world, name, &join.below, group))
            .collect();
        object[name] = shaped(world, join.relationship, children);
    }
    object
}

fn object(world: &World, stage: &Stage, result: &Found) -> Json {
    let group = &result.tuples;
    let mut object = prefetched(world, &stage.alias, &stage.joins, group);
    let tuples = |at: usize| {
        related(world, at, group[0][&stage.alias])
            .into_iter()
            .map(|row| Tuple::from([("me".into(), row)]))
    };
    for scope in &stage.with {
        let tuples = tuples(scope.relationship)
            .filter(|tuple| holds(world, tuple, "me", &scope.stage.conditions))
            .collect();
        let children = results(world, &scope.stage, tuples, true)
            .iter()
            .map(|child| self::object(world, &scope.stage, child))
            .collect();
        object[&world.relationships[scope.relationship].name] =
            shaped(world, scope.relationship, children);
    }
    if let Some(value) = result.window_value {
        object["w"] = value.into();
    }
    for at in &stage.counts {
        object["n"] = grouped(tuples(*at).collect(), "me").len().into();
    }
    object
}
