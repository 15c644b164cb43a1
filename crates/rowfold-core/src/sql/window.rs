//! Window functions among terms, those in raw SQL included.

use super::{Raw, Term};
use crate::{Operator, Sort, WindowCall, WindowKey};

/// A window function's operands, by what they do.
pub(crate) struct Over {
    pub call: WindowCall,
    pub argument: Option<Term>,
    pub partition: Vec<Term>,
    pub order: Vec<Sort<Term>>,
}

impl Over {
    pub fn of(call: WindowCall, operands: &[Term]) -> Self {
        let mut over = Self {
            call,
            argument: None,
            partition: vec![],
            order: vec![],
        };
        for operand in operands {
            match operand {
                Term::Apply(Operator::WindowKey(WindowKey::Partition), key) => {
                    over.partition.push(key[0].clone())
                }
                Term::Apply(Operator::WindowKey(WindowKey::Order { descending, nulls }), key) => {
                    over.order.push(Sort {
                        by: key[0].clone(),
                        descending: *descending,
                        nulls: *nulls,
                    })
                }
                argument => over.argument = Some(argument.clone()),
            }
        }
        over
    }

    pub fn into_term(self) -> Term {
        let mut operands = Vec::from_iter(self.argument);
        for key in self.partition {
            operands.push(Term::Apply(
                Operator::WindowKey(WindowKey::Partition),
                vec![key],
            ));
        }
        for Sort {
            by,
            descending,
            nulls,
        } in self.order
        {
            operands.push(Term::Apply(
                Operator::WindowKey(WindowKey::Order { descending, nulls }),
                vec![by],
            ));
        }
        Term::Apply(Operator::Window(self.call), operands)
    }
}

impl Term {
    pub fn is_window(&self) -> bool {
        match self {
            Self::Apply(op, _) => matches!(op, Operator::Window(_)),
            Self::Raw(raw) => !raw.windows().is_empty(),
            _ => false,
        }
    }

    /// Whether a part that belongs to the same SELECT is a window function.
    pub fn has_window(&self) -> bool {
        self.is_window() || self.operands().iter().any(Self::has_window)
    }

    /// Changes each window function, and nothing within it.
    pub fn change_windows(&mut self, change: &mut dyn FnMut(&mut Self)) {
        if self.is_window() {
            return change(self);
        }
        for operand in self.operands_mut() {
            operand.change_windows(change);
        }
    }
}

/// A place in raw SQL.
struct Place {
    piece: usize,
    byte: usize,
}

impl Raw {
    /// The place after each `OVER (` that stands outside quotes and subqueries.
    fn windows(&self) -> Vec<Place> {
        let mut places = vec![];
        let mut open_quote = None;
        // For each open parenthesis, whether a subquery starts with it.
        let mut open = vec![];
        for (piece, text) in self.pieces.iter().enumerate() {
            for (at, c) in text.char_indices() {
                match (open_quote, c) {
                    (Some(quote), _) if quote == c => open_quote = None,
                    (None, '\'' | '"' | '`') => open_quote = Some(c),
                    (None, ')') => drop(open.pop()),
                    (None, '(') => {
                        let word_before = text[..at].trim_end().rsplit(is_between_words).next();
                        if word_before.is_some_and(|word| word.eq_ignore_ascii_case("over"))
                            && !open.contains(&true)
                        {
                            places.push(Place {
                                piece,
                                byte: at + 1,
                            });
                        }
                        let rest = &text[at + 1..];
                        open.push(
                            after_word(rest, "select")
                                .or(after_word(rest, "with"))
                                .is_some(),
                        );
                    }
                    _ => {}
                }
            }
        }
        places
    }

    /// Makes each of its window functions start anew for each value of a further key.
    pub fn partition_windows(&mut self, key: &Term) {
        for Place { piece, byte } in self.windows().into_iter().rev() {
            let window = self.pieces[piece].split_off(byte);
            let own_keys = after_word(&window, "partition").and_then(|rest| after_word(rest, "by"));
            let rest = match own_keys {
                Some(keys) => format!(",{keys}"),
                None => format!(" {window}"),
            };
            self.pieces[piece].push_str("PARTITION BY ");
            self.pieces.insert(piece + 1, rest);
            self.args.insert(piece, key.clone());
        }
    }
}

fn is_between_words(c: char) -> bool {
    !c.is_alphanumeric() && c != '_'
}

/// What follows the text's first word, if that is this one.
fn after_word<'t>(text: &'t str, word: &str) -> Option<&'t str> {
    let text = text.trim_start();
    let (first, rest) = text.split_at(text.find(is_between_words).unwrap_or(text.len()));
    first.eq_ignore_ascii_case(word).then_some(rest)
}
