//! Lays attributes out as rustfmt does, so that formatting a generated module changes nothing.

const LINE_WIDTH: usize = 100;

/// rustfmt breaks a list of options that is wider.
const LIST_WIDTH: usize = 70;

fn width(text: &str) -> usize {
    text.chars().count()
}

/// One attribute for each run of options that fits a line.
pub fn attributes(indent: &str, name: &str, options: &[String]) -> String {
    let mut lines: Vec<String> = vec![];
    for option in options {
        let addition = format!(", {option}");
        if let Some(line) = lines.last_mut()
            && line.len() + addition.len() <= LIST_WIDTH
        {
            line.push_str(&addition);
        } else {
            lines.push(option.clone());
        }
    }

    let mut text = String::new();
    for line in lines {
        text += &attribute(indent, name, &line);
    }
    text
}

pub fn attribute(indent: &str, name: &str, option: &str) -> String {
    let line = format!("{indent}#[{name}({option})]");
    let is_text = option.ends_with('"');
    // On a field, rustfmt keeps one column free.
    let room = if indent.is_empty() {
        LINE_WIDTH
    } else {
        LINE_WIDTH - 1
    };
    if is_text && width(&line) > room {
        return format!("{indent}#[{name}(\n{indent}    {option}\n{indent})]\n");
    }
    line + "\n"
}

/// An option of a source that is itself a list, such as `index(a, b)`.
pub fn list(name: &str, items: &[String]) -> String {
    let joined = items.join(", ");
    let is_wide = items.len() > 1 && width(&joined) > LIST_WIDTH;
    let is_too_long = width(&format!("#[source({name}({joined}))]")) > LINE_WIDTH;
    if is_wide || is_too_long {
        return format!("{name}(\n    {}\n)", items.join(",\n    "));
    }
    format!("{name}({joined})")
}
