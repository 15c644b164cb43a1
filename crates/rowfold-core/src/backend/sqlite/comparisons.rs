//! Comparisons that go by what SQLite's cells mean, and still use an index.

use chrono::{Datelike, NaiveDateTime, TimeDelta};

use super::meaning::{Purpose, as_stored, fragment, free, needs_care};
use super::spelling::{Spelling, has_spellings, moment_of, read};
use super::stored::stored;
use super::survey::Agreement;
use crate::sql::{List, Select, Term, Writer};
use crate::value::Family;
use crate::{ColumnType, Comparison, Operator, Value};

/// The operands of a comparison as SQLite must get them.
pub(super) struct Compared {
    /// Conditions that follow from the comparison, and that an index can answer.
    pub narrowing: Vec<Term>,
    pub args: Vec<Term>,
}

/// Whether the value is a cell as it was stored, such as a keyset's position.
fn is_cell(value: &Value) -> bool {
    matches!(
        value,
        Value::Int(_) | Value::Float(_) | Value::Text(_) | Value::Blob(_)
    )
}

/// The type as which terms are compared, if that needs care.
fn common_type(terms: &[Term]) -> Option<ColumnType> {
    let types = || {
        terms
            .iter()
            .filter(|term| !matches!(term, Term::Bind(_)))
            .map(Term::ty)
    };
    let first = types().find(needs_care)?;
    let is_time = |ty: &ColumnType| ty.family() == Family::Moment && *ty != ColumnType::Date;
    Some(if first == ColumnType::Date {
        types().find(is_time).unwrap_or(first)
    } else {
        first
    })
}

/// Whether both terms read the same column of a primary key of `width` columns, whose cells tell its rows apart.
fn is_same_key(terms: &[Term], width: usize) -> bool {
    let [Term::Column(a), Term::Column(b)] = terms else {
        return false;
    };
    a.column.home == b.column.home
        && a.column
            .home
            .as_ref()
            .is_some_and(|home| home.key_width == Some(width))
}

impl Writer<'_> {
    /// Returns `None` where the operands are right as they are.
    pub(super) fn compared(&mut self, op: Operator, args: &[Term]) -> Option<Compared> {
        let ty = common_type(args)?;
        if self.are_plain(args, &ty) || (op == Operator::EQUAL && is_same_key(args, 1)) {
            return None;
        }
        for arg in args {
            if let Term::Bind(bind) = arg {
                self.check_special(bind);
            }
        }
        if let Some(args) = self.in_one_spelling(args, &ty) {
            return Some(Compared {
                narrowing: vec![],
                args,
            });
        }

        // A keyset's ties must be those of its order.
        let has_position = args.iter().any(
            |arg| matches!(arg, Term::Bind(bind) if !bind.beside_column && is_cell(&bind.value)),
        );
        let is_equality = matches!(
            op,
            Operator::Same | Operator::Compare(Comparison::Equal | Comparison::NotEqual)
        );
        let purpose = if is_equality && !has_position {
            Purpose::Exact
        } else {
            Purpose::Order
        };
        let leader = args.iter().find(|arg| !matches!(arg, Term::Bind(_)))?;
        let mut meanings = vec![];
        for arg in args {
            meanings.push(match arg {
                // A decimal that was given has no noise to lose.
                Term::Bind(bind) if matches!(bind.value, Value::Decimal(_)) => free(
                    self.reading(leader, &ColumnType::Decimal(None), purpose)
                        .of_value(&bind.value),
                ),
                Term::Bind(_) => self.reading(leader, &ty, purpose).of_term(self, arg),
                _ => self.meaning_as(arg, &ty, purpose),
            });
        }
        Some(Compared {
            narrowing: self.narrowing(op, args),
            args: meanings,
        })
    }

    fn are_plain(&mut self, terms: &[Term], ty: &ColumnType) -> bool {
        let is_date = |term: &Term| !matches!(term, Term::Bind(_)) && term.ty() == ColumnType::Date;
        let mixes_dates =
            self.surveyor.is_some() && *ty != ColumnType::Date && terms.iter().any(is_date);
        !mixes_dates && terms.iter().all(|term| self.compares_rightly(term))
    }

    /// The terms with their values spelled as the columns are, if all those are spelled alike.
    fn in_one_spelling(&mut self, terms: &[Term], ty: &ColumnType) -> Option<Vec<Term>> {
        let mut common = None;
        for term in terms.iter().filter(|term| !matches!(term, Term::Bind(_))) {
            let spelling = self.uniform_spelling(term).filter(|_| term.ty() == *ty)?;
            if *common.get_or_insert_with(|| spelling.clone()) != spelling {
                return None;
            }
        }
        let spelling = common?;
        let spelled = |term: &Term| match term {
            Term::Bind(bind) if is_cell(&bind.value) => Some(free(bind.value.clone())),
            Term::Bind(bind) => spelling.write(&bind.value).map(free),
            _ => Some(term.clone()),
        };
        terms.iter().map(spelled).collect()
    }

    /// The spelling that all the term's cells have, if they sort as their values do.
    pub(super) fn uniform_spelling(&mut self, term: &Term) -> Option<Spelling> {
        let survey = self.survey(term);
        (has_spellings(&term.ty()) && survey.agreement == Agreement::Uniform)
            .then_some(survey.spelling)
    }

    fn narrowing(&mut self, op: Operator, args: &[Term]) -> Vec<Term> {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
        let narrowed = match (op, args) {
            (Operator::Compare(Equal), [column, Term::Bind(bind)] | [Term::Bind(bind), column]) => {
                self.near_values(column, &[&bind.value])
            }
            (Operator::Compare(Equal), [a, b]) => {
                return [self.among_spellings(a, b), self.among_spellings(b, a)]
                    .into_iter()
                    .flatten()
                    .collect();
            }
            (Operator::Compare(Greater | GreaterOrEqual), [column, Term::Bind(low)]) => {
                self.near_times(column, moment_of(&low.value), None)
            }
            (Operator::Compare(Less | LessOrEqual), [column, Term::Bind(high)]) => {
                self.near_times(column, None, moment_of(&high.value))
            }
            (Operator::Between, [column, Term::Bind(low), Term::Bind(high)]) => {
                self.near_times(column, moment_of(&low.value), moment_of(&high.value))
            }
            _ => None,
        };
        narrowed.into_iter().collect()
    }

    /// Whether the term is a column whose index is out of a comparison's reach, but can be searched.
    fn can_narrow(&mut self, term: &Term, family: Family) -> bool {
        let survey = self.survey(term);
        let is_column = matches!(term, Term::Column(_)) && term.ty().family() == family;
        is_column && !survey.is_plain() && survey.agreement != Agreement::Irregular
    }

    /// A condition that holds wherever the column equals one of the values.
    fn near_values(&mut self, column: &Term, values: &[&Value]) -> Option<Term> {
        if !self.can_narrow(column, Family::Uuid) {
            let times: Vec<NaiveDateTime> = values
                .iter()
                .map(|value| moment_of(value))
                .collect::<Option<_>>()?;
            return self.near_times(
                column,
                times.iter().min().copied(),
                times.iter().max().copied(),
            );
        }
        let mut cells = vec![];
        for value in values {
            let uuid = read(&stored(value), &ColumnType::Uuid, &Spelling::Own)?;
            cells.extend(
                Spelling::OF_UUIDS
                    .iter()
                    .filter_map(|spelling| spelling.write(&uuid)),
            );
        }
        // A long list goes as JSON, in which text cannot be told from blobs.
        let (blobs, texts): (Vec<Value>, Vec<Value>) = cells
            .into_iter()
            .partition(|cell| matches!(cell, Value::Blob(_)));
        let among =
            |cells: Vec<Value>| Term::In(vec![as_stored(column)], List::Values(cells.into()));
        Some(Term::Apply(Operator::Or, vec![among(texts), among(blobs)]))
    }

    /// A condition that holds wherever the column equals another term's UUID.
    fn among_spellings(&mut self, column: &Term, other: &Term) -> Option<Term> {
        if !self.can_narrow(column, Family::Uuid) || !matches!(other, Term::Column(_)) {
            return None;
        }
        let mut args = vec![column.clone()];
        for spelling in &Spelling::OF_UUIDS {
            args.push(self.spelled(other.clone(), &ColumnType::Uuid, spelling));
        }
        let list = vec!["{}"; Spelling::OF_UUIDS.len()].join(", ");
        Some(fragment(&format!("{{}} IN ({list})"), args))
    }

    /// A condition that holds wherever the column lies between two times. A zone moves a date by less than a day.
    fn near_times(
        &mut self,
        column: &Term,
        low: Option<NaiveDateTime>,
        high: Option<NaiveDateTime>,
    ) -> Option<Term> {
        if !self.can_narrow(column, Family::Moment) || low.or(high).is_none() {
            return None;
        }
        let day = |time: Option<NaiveDateTime>, days: i64, open: &str| {
            let moved = time.and_then(|time| time.checked_add_signed(TimeDelta::days(days)));
            let usual = moved.filter(|time| (0..=9999).contains(&time.year()));
            free(usual.map_or(open.to_string(), |time| time.date().to_string()))
        };
        let mut args = vec![
            column.clone(),
            day(low, -1, ""),
            day(high, 2, "~"),
            column.clone(),
        ];
        let units_in_second = match self.survey(column).spelling {
            Spelling::Seconds => 1,
            Spelling::Milliseconds => 1000,
            // All numbers sort before all text.
            _ => return Some(fragment("{} BETWEEN {} AND {} OR {} < ''", args)),
        };
        let number = |time: NaiveDateTime, seconds: i64| {
            (time.and_utc().timestamp() + seconds) * units_in_second
        };
        args.push(free(low.map_or(i64::MIN, |time| number(time, -1))));
        args.push(free(high.map_or(i64::MAX, |time| number(time, 1))));
        Some(fragment(
            "{} BETWEEN {} AND {} OR {} BETWEEN {} AND {}",
            args,
        ))
    }

    /// The test to write in place of `terms IN list`, unless that is right as it is.
    pub(super) fn careful_membership(&mut self, terms: &[Term], list: &List) -> Option<Term> {
        if !terms.iter().any(|term| needs_care(&term.ty())) {
            return None;
        }
        match list {
            List::Select(select) => self.among_rows(terms, select),
            List::Values(values) => self.among_values(terms, values, list),
            List::ParentKeys => self.among_values(terms, self.parent_keys, list),
        }
    }

    fn among_rows(&mut self, terms: &[Term], select: &Select) -> Option<Term> {
        let mut changed: Option<(Vec<Term>, Select)> = None;
        for (position, (term, (listed, _))) in terms.iter().zip(&select.columns).enumerate() {
            let pair = [term.clone(), listed.clone()];
            let Some(ty) = common_type(&pair) else {
                continue;
            };
            if is_same_key(&pair, terms.len())
                || self.are_plain(&pair, &ty)
                || self.in_one_spelling(&pair, &ty).is_some()
            {
                continue;
            }
            let (terms, select) = changed.get_or_insert_with(|| (terms.to_vec(), select.clone()));
            terms[position] = as_stored(&self.meaning_as(term, &ty, Purpose::Exact));
            select.columns[position].0 = as_stored(&self.meaning_as(listed, &ty, Purpose::Exact));
        }
        changed.map(|(terms, select)| Term::In(terms, List::Select(Box::new(select))))
    }

    fn among_values(&mut self, terms: &[Term], values: &[Value], list: &List) -> Option<Term> {
        // Parents' keys are cells of these same columns, except UUIDs, which are read as such.
        let holds_cells = |term: &Term| *list == List::ParentKeys && term.ty() != ColumnType::Uuid;
        if terms
            .iter()
            .all(|term| holds_cells(term) || self.compares_rightly(term))
        {
            let has_cells = terms
                .iter()
                .any(|term| holds_cells(term) && needs_care(&term.ty()));
            return has_cells
                .then(|| Term::In(terms.iter().map(as_stored).collect(), list.clone()));
        }

        let mut conditions = vec![];
        let mut tested = vec![];
        let mut cells = values.to_vec();
        for (position, term) in terms.iter().enumerate() {
            if holds_cells(term) || self.compares_rightly(term) {
                tested.push(as_stored(term));
                continue;
            }
            let own: Vec<&Value> = values.iter().skip(position).step_by(terms.len()).collect();
            if let Some(special) = own
                .iter()
                .find(|value| has_spellings(&term.ty()) && is_cell(value))
            {
                self.check_special(&term.bind(Value::clone(special)));
            }
            let spelling = self.uniform_spelling(term);
            let spelled: Option<Vec<Value>> = spelling
                .and_then(|spelling| own.iter().map(|value| spelling.write(value)).collect());
            let spelled = if let Some(spelled) = spelled {
                tested.push(as_stored(term));
                spelled
            } else {
                conditions.extend(self.near_values(term, &own).filter(|_| !own.is_empty()));
                tested.push(self.meaning(term, Purpose::Exact));
                let ty = if term.ty().family() == Family::Decimal {
                    ColumnType::Decimal(None)
                } else {
                    term.ty()
                };
                let reading = self.reading(term, &ty, Purpose::Exact);
                own.iter().map(|value| reading.of_value(value)).collect()
            };
            for (cell, spelled) in cells
                .iter_mut()
                .skip(position)
                .step_by(terms.len())
                .zip(spelled)
            {
                *cell = spelled;
            }
        }
        conditions.push(Term::In(
            tested,
            if cells.is_empty() {
                list.clone()
            } else {
                List::Values(cells.into())
            },
        ));
        Some(Term::Apply(Operator::And, conditions))
    }
}
