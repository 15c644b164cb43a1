//! Sources and resultsets.

mod column_types;
mod conditions;
mod final_calls;
mod joins;
mod refusals;
mod seldom;
mod sources;
mod sql;
mod whole_conditions;
