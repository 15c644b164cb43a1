//! Surveys each column of a statement once, while that is written.

use super::spelling::Spelling;
use super::survey::{Agreement, Survey, needs_survey};
use crate::model::ColumnDef;
use crate::sql::{Term, Writer};

impl Writer<'_> {
    /// How the values of a term are spelled. What is computed has rowfold's own spelling.
    pub(super) fn survey(&mut self, term: &Term) -> Survey {
        match term {
            Term::Column(read) => self.survey_column(&read.column),
            _ => Survey::PLAIN,
        }
    }

    pub(super) fn survey_column(&mut self, column: &ColumnDef) -> Survey {
        if !needs_survey(&column.ty) || column.table.is_empty() {
            return Survey::PLAIN;
        }
        let declared = |agreement| Survey {
            spelling: Spelling::of_column(column),
            agreement,
        };
        let Some(surveyor) = self.surveyor else {
            return declared(Agreement::Uniform);
        };
        // A look at a view may cost more than the query.
        let Some(home) = &column.home else {
            return declared(Agreement::Mixed);
        };
        if let Some((_, survey)) = self
            .surveyed
            .iter()
            .find(|(known, _)| std::sync::Arc::ptr_eq(known, home))
        {
            return survey.clone();
        }
        let survey = surveyor(column).unwrap_or_else(|error| {
            self.fail(error);
            Survey::PLAIN
        });
        self.surveyed.push((home.clone(), survey.clone()));
        survey
    }
}
