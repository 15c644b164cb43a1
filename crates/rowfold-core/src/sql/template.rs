//! SQL in which `{0}`, `{1}` and so on stand for arguments.

/// The text around the placeholders, and the number in each. What stands in quotes is text.
pub(crate) fn split(template: &str) -> (Vec<&str>, Vec<usize>) {
    let mut pieces = vec![];
    let mut positions = vec![];
    let mut start = 0;
    let mut open_quote = None;
    for (at, c) in template.char_indices() {
        if open_quote == Some(c) {
            open_quote = None;
        } else if open_quote.is_none() && matches!(c, '\'' | '"' | '`') {
            open_quote = Some(c);
        } else if open_quote.is_none()
            && c == '{'
            && let Some((digits, _)) = template[at + 1..].split_once('}')
            && let Ok(position) = digits.parse()
        {
            pieces.push(&template[start..at]);
            positions.push(position);
            start = at + digits.len() + 2;
        }
    }
    pieces.push(&template[start..]);
    (pieces, positions)
}
