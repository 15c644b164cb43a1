//! Resolves a call of one of the application's functions to its SQL.

use super::Resolver;
use super::values::describe;
use crate::model::{Called, Expr, ExprKind, FunctionDef};
use crate::sql::{Bind, Raw, Term, template};
use crate::{ColumnType, Result, bail, quoted, unknown};

impl Resolver<'_> {
    pub(super) fn own_function(&mut self, called: &Called, given: &[Expr]) -> Result<Term> {
        let function = self.declaration(called)?;
        let name = quoted(function.name);
        let parameters = (function.parameters)();
        if parameters.len() != given.len() {
            bail!(
                InvalidQuery,
                "expected {} arguments for {name}, found {}",
                parameters.len(),
                given.len()
            );
        }
        let mut arguments = vec![];
        for (expr, ty) in given.iter().zip(&parameters) {
            arguments.push(self.own_argument(&name, expr, ty)?);
        }

        let cx = self.around.cx;
        let spelling = match function.spelling(cx.dialect) {
            Some(spelling) => spelling,
            None if cx.only_checks => "NULL",
            None => bail!(
                Unsupported,
                "{name} has no spelling for {}\nhelp: give it one",
                cx.dialect
            ),
        };
        let (pieces, positions) = template::split(spelling);
        let mut args = vec![];
        for position in positions {
            let Some(argument) = arguments.get(position) else {
                bail!(
                    InvalidSchema,
                    "the SQL of {name} names argument {position}, and it has {}\n\
                     help: count them from 0",
                    arguments.len()
                );
            };
            cx.count_copy(argument)?;
            args.push(argument.clone());
        }
        Ok(Term::Raw(Box::new(Raw {
            pieces: pieces.into_iter().map(String::from).collect(),
            args,
            ty: (function.result)(),
            visible: vec![],
        })))
    }

    fn declaration(&self, called: &Called) -> Result<FunctionDef> {
        let name = match called {
            Called::Declared(function) => return Ok(**function),
            Called::Named(name) => name,
        };
        let source = self.source();
        let functions = &source.def.functions;
        if let Some(function) = functions.iter().find(|function| *function.name == **name) {
            return Ok(*function);
        }
        let what = format_args!("a function of {}", source.name());
        Err(unknown(
            what,
            name,
            functions.iter().map(|function| function.name),
        ))
    }

    fn own_argument(&mut self, function: &str, expr: &Expr, ty: &ColumnType) -> Result<Term> {
        if let ExprKind::Value(value) = &expr.kind {
            return match ty.coerce(value.clone()) {
                Ok(value) => Ok(Term::Bind(Bind::beside(ty, value))),
                Err(value) => bail!(
                    InvalidValue,
                    "{} does not fit {function}\nhelp: {}",
                    value.shown(),
                    ty.expectation()
                ),
            };
        }
        let term = self.term(expr)?;
        if !term.ty().compares_with(ty) {
            bail!(
                InvalidQuery,
                "expected {ty} for this argument of {function}, found {} of type {}",
                describe(&term),
                term.ty()
            );
        }
        Ok(term)
    }
}
