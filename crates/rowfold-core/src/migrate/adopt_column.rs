//! Gives a declared column the database's words for all in which the two agree.

use super::adopt::Adoption;
use crate::ColumnType;
use crate::model::{ColumnDef, ColumnDefault};
use crate::sql::Dialect;
use crate::sql_text::is_same;
use crate::structure::{default_sql, is_same_spelling, read_default, spelled_type, usual_type};

impl Adoption<'_> {
    /// Returns whether the column keeps its type.
    pub(super) fn adopt_type(&self, ours: &mut ColumnDef, theirs: &ColumnDef) -> bool {
        let dialect = self.dialect;
        if self.keeps_unsaid && ours.ty.has_seconds() && ours.ddl().time_precision.is_none() {
            ours.ddl_mut().time_precision = theirs.ddl().time_precision;
        }
        // The name of a domain says nothing of its type, so only the database shows that this was edited.
        let is_edited = (&ours.ty, ours.size) != (&theirs.ty, theirs.size)
            && !dialect.capabilities().loose_types;
        if is_edited && ours.sql_type.is_none() && ours.ddl().exact_type == theirs.ddl().exact_type
        {
            ours.ddl_mut().exact_type = None;
        }
        if let (Some(spelled), Some(id)) = (&ours.ddl().exact_type, &theirs.ddl().enum_name)
            && is_same_spelling(
                spelled.trim_end_matches("[]"),
                &dialect.quoted_table(id),
                dialect,
            )
        {
            ours.ddl_mut().exact_type = None;
            if ours.ty.labels().is_none() {
                ours.ty = theirs.ty.clone();
            }
        }

        if !has_same_type(ours, theirs, dialect) {
            return false;
        }
        ours.ty = theirs.ty.clone();
        ours.size = theirs.size;
        let ddl = ours.ddl_mut();
        ddl.exact_type = theirs.ddl().exact_type.clone();
        ddl.time_precision = theirs.ddl().time_precision;
        true
    }

    /// Call it once all columns have their types.
    pub(super) fn adopt_rest(
        &mut self,
        ours: &mut ColumnDef,
        theirs: &ColumnDef,
        primary_key: &[crate::Name],
    ) {
        let is_whole_key = primary_key == [ours.sql_name.clone()];
        if self.dialect.backend().table_rules().numbers_the_primary_key
            && is_whole_key
            && ours.ty == theirs.ty
        {
            // It is numbered whether that is wanted or not.
            ours.auto_increment |= theirs.auto_increment;
        }
        if primary_key.contains(&ours.sql_name) || ours.auto_increment {
            ours.nullable &= theirs.nullable && self.dialect.capabilities().loose_types;
        }
        self.adopt_collation(ours, theirs);
        self.adopt_default(ours, theirs);
        self.adopt_formula(ours, theirs);

        let their_options = theirs.ddl().options.as_deref().map(|sql| self.renamed(sql));
        let is_alike =
            ours.ty.family() == theirs.ty.family() && ours.auto_increment == theirs.auto_increment;
        match (&ours.ddl().options, their_options) {
            (None, Some(theirs)) if is_alike => ours.ddl_mut().options = Some(theirs),
            (Some(own), Some(theirs)) if is_same(own, &theirs, self.dialect) => {
                ours.ddl_mut().options = Some(theirs)
            }
            _ => {}
        }
    }

    fn adopt_collation(&self, ours: &mut ColumnDef, theirs: &ColumnDef) {
        let usual = self
            .live
            .surroundings
            .default_collation
            .as_deref()
            .unwrap_or_default();
        let effective = |column: &ColumnDef| {
            column
                .ddl()
                .collation
                .as_deref()
                .unwrap_or(usual)
                .to_lowercase()
        };
        let is_unsaid = self.keeps_unsaid
            && ours.ddl().collation.is_none()
            && ours.ty.family() == theirs.ty.family();
        if is_unsaid || effective(ours) == effective(theirs) {
            ours.ddl_mut().collation = theirs.ddl().collation.clone();
        }
    }

    fn adopt_default(&mut self, ours: &mut ColumnDef, theirs: &ColumnDef) {
        // A trigger may fill the column, and then the database shows no default.
        if ours.default == Some(ColumnDefault::Database) || self.has_same_default(ours, theirs) {
            ours.default = theirs.default.clone();
            ours.ddl_mut().shown_default = theirs.ddl().shown_default.clone();
        }
    }

    fn has_same_default(&mut self, ours: &ColumnDef, theirs: &ColumnDef) -> bool {
        if self.changed_columns.contains(&ours.sql_name) && ours.ty != theirs.ty {
            return false;
        }
        let own = match &ours.default {
            Some(ColumnDefault::Raw(sql)) => read_default(sql, &ours.ty, self.dialect),
            other => other.clone(),
        };
        if own == theirs.default {
            return true;
        }
        if let (Some(ColumnDefault::Value(a)), Some(ColumnDefault::Value(b))) =
            (&own, &theirs.default)
        {
            return theirs.ty.coerce(a.clone()).is_ok_and(|a| a == *b);
        }
        let (Ok(Some(a)), Ok(Some(b))) = (
            default_sql(ours, self.dialect),
            default_sql(theirs, self.dialect),
        ) else {
            return false;
        };
        // Beside the column, a bare string takes its type.
        let column = self.dialect.quoted_name(&self.old_column(&ours.sql_name));
        let typed = |default: &str| format!("COALESCE({default}, {column})");
        is_same(&a, &b, self.dialect) || self.spellings.same_value(&self.id, &typed(&a), &typed(&b))
    }

    fn adopt_formula(&mut self, ours: &mut ColumnDef, theirs: &ColumnDef) {
        let Some(their_formula) = theirs.ddl().formula.as_ref().filter(|_| ours.generated) else {
            return;
        };
        let mut formula = their_formula.clone();
        match &ours.ddl().formula {
            None => formula.sql = self.renamed(&formula.sql),
            Some(own)
                if own.is_stored == formula.is_stored
                    && self.same_value(&own.sql, &formula.sql) => {}
            Some(_) => return,
        }
        ours.ddl_mut().formula = Some(formula);
    }
}

/// A type that is not spelled out is the same as any that reads as it does.
fn has_same_type(ours: &ColumnDef, theirs: &ColumnDef, dialect: Dialect) -> bool {
    let backend = dialect.backend();
    let is_spelled = ours.ddl().exact_type.is_some();
    let is_unknown = matches!(ours.ty, ColumnType::Other | ColumnType::Any);
    if is_unknown && !is_spelled && (ours.postgres_type.is_none() || theirs.ty == ColumnType::Other)
    {
        return true;
    }
    if ours.ty.labels().is_some() || theirs.ty.labels().is_some() {
        return ours.ty == theirs.ty;
    }

    if let (Ok(a), Ok(b)) = (spelled_type(ours, dialect), spelled_type(theirs, dialect))
        && is_same_spelling(&a, &b, dialect)
    {
        return backend.type_comment(ours) == backend.type_comment(theirs);
    }
    if is_spelled {
        return false;
    }
    if backend.table_rules().has_one_integer_type && ours.ty.is_integer() && theirs.ty.is_integer()
    {
        return true;
    }
    let is_alike = ours.ty == theirs.ty
        || backend.type_comment(ours).is_none() && theirs.ty == ColumnType::Other;
    is_alike && usual_type(ours, false, dialect).ok() == usual_type(theirs, false, dialect).ok()
}
