//! The types of PostgreSQL that rowfold does not know.
//!
//! Their values travel as text, which the server converts only if the statement names the type, and some of them have
//! no order. A declaration need not say either. So a statement is written with gaps, and before it runs, those are
//! filled with what the catalog says of each column.

use std::ops::Range;
use std::sync::Arc;

use super::gap::{Extreme, Gap, KnownOrigin, Origin, Part, Rows, Usage};
use crate::model::{ColumnDef, SourceBody, SourceDef};
use crate::sql::{Bind, Dialect, Raw, Relation, Sql, Term, Writer};
use crate::{ColumnType, Name, Result, Value};

impl KnownOrigin {
    pub fn of(source: &SourceDef, column: &ColumnDef) -> Self {
        if !may_need_origin(&column.ty) {
            return Self::default();
        }
        let rows = match &source.body {
            SourceBody::Query(_) => return Self::default(),
            SourceBody::Raw(sql) => Rows::Raw(sql.clone()),
            SourceBody::Table | SourceBody::View => Rows::Table {
                namespace: source.namespace.clone(),
                name: source.table.clone(),
            },
        };
        Self(
            Arc::new(Origin {
                rows,
                column: column.sql_name.clone(),
            })
            .into(),
        )
    }

    /// Takes the origin of the term that the column holds.
    pub fn follow(&self, term: &Term) {
        if let Some(origin) = term.typed_like().and_then(|column| column.origin.0.get()) {
            self.0.get_or_init(|| origin.clone());
        }
    }
}

fn may_need_origin(ty: &ColumnType) -> bool {
    matches!(ty, ColumnType::Other | ColumnType::Array(_))
}

impl Term {
    /// The column whose type in the database this term has, where rowfold's own type does not say enough.
    pub fn typed_like(&self) -> Option<&Arc<ColumnDef>> {
        if !may_need_origin(&self.ty()) {
            return None;
        }
        match self {
            Self::Column(read) => Some(&read.column),
            Self::Bind(bind) => bind.column.as_ref(),
            Self::Apply(_, args) => args.iter().find_map(Self::typed_like),
            Self::Scalar(select) => select.columns.first()?.0.typed_like(),
            Self::Number(_)
            | Self::In(..)
            | Self::Exists(_)
            | Self::RowNumber { .. }
            | Self::Raw(_) => None,
        }
    }

    /// A column of a subquery that holds this term.
    pub fn as_column_named(&self, name: Name) -> ColumnDef {
        let column = ColumnDef::named(name, self.ty());
        column.origin.follow(self);
        column
    }
}

/// `layers` leads through domains to the base type, and `parts` on to all that its values are made of. A type has an
/// order if each part has the operators of a B-tree, be they those of a type that it stands in for.
const QUESTION: &str = " AS OID)
  UNION SELECT typbasetype FROM layers JOIN pg_type ON oid = id WHERE typtype = 'd'),
base AS (SELECT t.* FROM layers JOIN pg_type t ON t.oid = id WHERE typtype <> 'd'),
parts (id) AS (SELECT oid FROM base UNION SELECT unnest(ARRAY[typbasetype, CASE typlen WHEN -1 THEN typelem END]
    || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0))
  FROM parts JOIN pg_type ON oid = id),
classes AS (SELECT (SELECT min(c.oid) FROM pg_opclass c JOIN pg_am m ON m.oid = opcmethod
    WHERE amname = 'btree' AND opcdefault AND (opcintype = id OR opcintype IN
      (SELECT casttarget FROM pg_cast WHERE castsource = id AND castmethod = 'b' AND castcontext = 'i'))) AS class
  FROM parts JOIN pg_type t ON t.oid = id WHERE typtype = 'b' AND (typlen <> -1 OR typelem = 0))
SELECT format_type(oid, -1),
  CASE WHEN EXISTS (SELECT FROM classes WHERE class IS NULL) THEN 'missing'
    WHEN EXISTS (SELECT FROM classes WHERE NOT pg_opclass_is_visible(class)) THEN 'out of reach'
    WHEN typtype = 'e' AND (SELECT count(*) FROM layers) > 1 THEN 'of the base type' END,
  (typlen = -1 AND typelem <> 0) OR EXISTS (SELECT FROM pg_proc p
    WHERE proname = 'min' AND prokind = 'a' AND proargtypes[0] = base.oid AND pg_function_is_visible(p.oid))
FROM base";

impl Origin {
    /// The statement whose rows [`NativeType::of_answer`] reads.
    pub fn question(&self) -> Result<Sql> {
        let mut out = Writer::new(Dialect::Postgres, &[]);
        out.push("WITH RECURSIVE layers (id) AS (SELECT CAST(");
        match &self.rows {
            Rows::Table { namespace, name } => {
                let mut table = Writer::new(Dialect::Postgres, &[]);
                table.relation(&Relation::Named {
                    namespace: namespace.clone(),
                    name: name.clone(),
                });
                out.push("(SELECT atttypid FROM pg_attribute WHERE attrelid = to_regclass(");
                out.bind(Bind::free(table.finish()?.text()));
                out.push(") AND attname = CAST(");
                out.bind(Bind::free(&*self.column));
                out.push(" AS NAME))");
            }
            Rows::Raw(sql) => {
                let raw = Raw {
                    pieces: vec![sql.to_string()],
                    args: vec![],
                    ty: ColumnType::Any,
                    visible: vec![],
                };
                out.push("pg_typeof((SELECT ");
                out.name(&self.column);
                out.push(" FROM ");
                out.relation(&Relation::Raw(raw.statement()));
                out.push(" source LIMIT 0))");
            }
        }
        out.push(QUESTION);
        out.finish()
    }
}

/// What a statement must know of a type.
#[derive(Debug, Clone, PartialEq)]
pub struct NativeType {
    /// The base type without a length, since a cast to anything narrower cuts a value without a word.
    name: String,
    operators: Operators,
    has_min_and_max: bool,
}

/// The operators that compare a type's values.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Operators {
    Own,
    /// A domain over an enum sorts, but finds its operators only after a cast.
    OfBaseType,
    /// It has no order, as `point` and `xml` have none, so its text is sorted and tested for equality.
    Missing,
    /// They are not on the search path, or the type is not known. Equality is that of the text, and the server
    /// refuses other comparisons.
    OutOfReach,
}

impl NativeType {
    /// Reads the answer to [`Origin::question`]. There is none if the catalog lacks the column.
    pub fn of_answer(rows: &[Vec<Value>]) -> Option<Self> {
        let [name, operators, has_min_and_max] = &rows.first()?[..] else {
            return None;
        };
        let operators = match operators.as_str() {
            Some("missing") => Operators::Missing,
            Some("out of reach") => Operators::OutOfReach,
            Some("of the base type") => Operators::OfBaseType,
            _ => Operators::Own,
        };
        Some(Self {
            name: name.as_str()?.into(),
            operators,
            has_min_and_max: *has_min_and_max == Value::Bool(true),
        })
    }

    /// What can be told without a database, for SQL that is only shown.
    fn declared(column: Option<&ColumnDef>) -> Self {
        let unknown = Self {
            name: "TEXT".into(),
            operators: Operators::OutOfReach,
            has_min_and_max: true,
        };
        let Some(column) = column else { return unknown };
        let name = match (&column.sql_type, column.postgres_type, &column.ty) {
            (Some(spelled), ..) => without_length(spelled),
            (None, Some(name), ColumnType::Array(_)) => format!("{name}[]"),
            (None, Some(name), _) => name.into(),
            (None, None, ColumnType::Array(element)) => {
                format!("{}[]", element.description().postgres)
            }
            (None, None, _) => return unknown,
        };
        Self {
            name,
            operators: Operators::Own,
            ..unknown
        }
    }

    /// The type that a term is cast to for this use, if it cannot stand as it is.
    fn stand_in(&self, usage: Usage) -> Option<&str> {
        match (self.operators, usage) {
            (Operators::Own, _)
            | (Operators::OfBaseType, Usage::Sorted)
            | (Operators::Missing, Usage::Ranked) => None,
            (Operators::OfBaseType, _) => Some(&self.name),
            (Operators::Missing, _) | (Operators::OutOfReach, Usage::Equal) => Some("TEXT"),
            (Operators::OutOfReach, _) => None,
        }
    }

    fn spell(&self, part: Part) -> String {
        let is_grouped_as_text = self.operators == Operators::Missing;
        match part {
            Part::Name => self.name.clone(),
            Part::Before(usage) => self.stand_in(usage).map_or("", |_| "CAST(").into(),
            Part::After(usage) => self
                .stand_in(usage)
                .map(|name| format!(" AS {name})"))
                .unwrap_or_default(),
            Part::BeforeGroupKey if is_grouped_as_text => "CAST(CAST(".into(),
            Part::AfterGroupKey if is_grouped_as_text => format!(" AS TEXT) AS {})", self.name),
            Part::BeforeGroupKey | Part::AfterGroupKey => String::new(),
            Part::BeforeExtreme(Extreme::Min) if self.has_min_and_max => "MIN(".into(),
            Part::BeforeExtreme(Extreme::Max) if self.has_min_and_max => "MAX(".into(),
            Part::AfterExtreme(_) if self.has_min_and_max => ")".into(),
            Part::BeforeExtreme(_) => "(SELECT item FROM (SELECT unnest(ARRAY_AGG(".into(),
            Part::AfterExtreme(extreme) => {
                let key = if is_grouped_as_text {
                    "CAST(item AS TEXT)"
                } else {
                    "item"
                };
                let direction = if extreme == Extreme::Max {
                    " DESC NULLS LAST"
                } else {
                    ""
                };
                format!(")) AS item) items ORDER BY {key}{direction} LIMIT 1)")
            }
        }
    }
}

fn without_length(spelled: &str) -> String {
    let Some((before, rest)) = spelled.split_once('(') else {
        return spelled.into();
    };
    let after = rest.split_once(')').map_or("", |(_, after)| after);
    // A bare `bit` has the length one.
    let before = if before.trim().eq_ignore_ascii_case("bit") {
        "VARBIT"
    } else {
        before
    };
    format!("{before}{after}")
}

impl Writer<'_> {
    pub(super) fn gap(&mut self, column: Option<&Arc<ColumnDef>>, part: Part) {
        let start = self.position();
        self.push(&NativeType::declared(column.map(|column| &**column)).spell(part));
        if let Some(origin) = column.and_then(|column| column.origin.0.get()) {
            let gap = Gap {
                at: start..self.position(),
                origin: origin.clone(),
                part,
            };
            self.sql.gaps.push(gap);
        }
    }
}

impl Sql {
    /// The columns whose types must be known before it runs. One may come several times.
    #[doc(hidden)]
    pub fn origins(&self) -> impl ExactSizeIterator<Item = &Origin> {
        self.gaps.iter().map(|gap| &*gap.origin)
    }

    /// The statement for these types.
    #[doc(hidden)]
    pub fn filled(&self, types: &[(&Origin, Option<NativeType>)]) -> Self {
        let mut text = String::with_capacity(self.text.len());
        let mut placeholders = Vec::with_capacity(self.placeholders.len());
        let mut old_placeholders = self.placeholders.iter().peekable();
        let mut copy = |text: &mut String, piece: Range<usize>| {
            while let Some(old) = old_placeholders.next_if(|old| old.start < piece.end) {
                let start = text.len() + old.start - piece.start;
                placeholders.push(start..start + old.len());
            }
            text.push_str(&self.text[piece]);
        };
        let mut copied = 0;
        for gap in &self.gaps {
            let Some((_, Some(ty))) = types.iter().find(|(origin, _)| **origin == *gap.origin)
            else {
                continue;
            };
            copy(&mut text, copied..gap.at.start);
            text.push_str(&ty.spell(gap.part));
            copied = gap.at.end;
        }
        copy(&mut text, copied..self.text.len());
        let mut filled = self.clone();
        filled.text = text;
        filled.placeholders = placeholders;
        filled.gaps.clear();
        filled
    }
}
