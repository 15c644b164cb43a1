//! Files as people save them: with a byte-order mark, in UTF-16, with CRLF or blank lines, pretty-printed.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use rowfold::{Document, Error};
use rowfold_core::error;
use rowfold_core::limits::DOCUMENT_BYTES;

use crate::failure::{Failure, Outcome};

/// A file, or standard input, as UTF-8.
pub fn open(path: Option<&Path>) -> Outcome<Box<dyn BufRead>> {
    let path = path.filter(|path| *path != Path::new("-"));
    let unreadable = |cause| {
        Failure::Unreadable(
            path.map_or("the input".into(), |path| path.display().to_string()),
            cause,
        )
    };
    let mut bytes: Box<dyn BufRead> = match path {
        Some(path) => Box::new(BufReader::new(
            std::fs::File::open(path).map_err(unreadable)?,
        )),
        None => Box::new(std::io::stdin().lock()),
    };
    // JSON starts with ASCII, so a zero byte gives away UTF-16 that has no mark.
    let encoding = match bytes.fill_buf().map_err(unreadable)? {
        [0, 1..=255, ..] => Some(encoding_rs::UTF_16BE),
        [1..=255, 0, ..] => Some(encoding_rs::UTF_16LE),
        _ => None,
    };
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(bytes);
    Ok(Box::new(BufReader::new(decoded)))
}

pub fn read_whole(path: &Path) -> Outcome<String> {
    let mut bytes = vec![];
    let shown = || path.display().to_string();
    open(Some(path))?
        .take(DOCUMENT_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| Failure::Unreadable(shown(), cause))?;
    text(bytes, 0).map_err(|error| Failure::InFile(shown(), error))
}

fn text(bytes: Vec<u8>, lines_before: usize) -> Result<String, Error> {
    if bytes.len() > DOCUMENT_BYTES {
        return Err(error!(
            LimitExceeded,
            "the document is larger than {DOCUMENT_BYTES} bytes; send it in parts"
        ));
    }
    String::from_utf8(bytes).map_err(|cause| {
        let before = String::from_utf8_lossy(&cause.as_bytes()[..cause.utf8_error().valid_up_to()])
            .into_owned();
        let (line, column) = (
            before.split('\n').count(),
            before
                .rsplit('\n')
                .next()
                .map_or(0, |line| line.chars().count()),
        );
        error!(
            Syntax,
            "the text is not UTF-8 at line {} column {}; save it as UTF-8",
            lines_before + line,
            column + 1
        )
    })
}

/// The documents of an input: one a line, or one over several lines.
pub struct Documents {
    input: Box<dyn BufRead>,
    lines_read: usize,
    /// A line that was read, and starts the next document.
    held: Option<Vec<u8>>,
}

impl Documents {
    pub fn new(input: Box<dyn BufRead>) -> Self {
        Self {
            input,
            lines_read: 0,
            held: None,
        }
    }

    fn line(&mut self) -> Outcome<Option<Vec<u8>>> {
        if let Some(line) = self.held.take() {
            return Ok(Some(line));
        }
        let (mut line, unreadable) = (vec![], |cause| {
            Failure::Unreadable("the input".into(), cause)
        });
        self.input
            .by_ref()
            .take(DOCUMENT_BYTES as u64 + 1)
            .read_until(b'\n', &mut line)
            .map_err(unreadable)?;
        if line.len() > DOCUMENT_BYTES && !line.ends_with(b"\n") {
            self.input.skip_until(b'\n').map_err(unreadable)?;
        }
        self.lines_read += 1;
        Ok(Some(line).filter(|line| !line.is_empty()))
    }

    /// The next document, or what is wrong with it.
    pub fn next(&mut self) -> Outcome<Option<Result<Document, Error>>> {
        let mut bytes = loop {
            match self.line()? {
                Some(line) if line.trim_ascii().is_empty() => {}
                Some(line) => break line,
                None => return Ok(None),
            }
        };
        let lines_before = self.lines_read - 1;
        let mut depth = nesting(&bytes);
        // A line that was cut short gets its answer at once. Only one that ends where a formatter breaks goes on.
        let goes_on = matches!(bytes.trim_ascii_end().last(), Some(b'{' | b'[' | b','));
        while goes_on && depth > 0 && bytes.len() <= DOCUMENT_BYTES {
            let Some(line) = self.line()? else { break };
            if line.starts_with(b"{")
                && !matches!(bytes.trim_ascii_end().last(), Some(b'[' | b':'))
                && depth == 1
            {
                self.held = Some(line);
                break;
            }
            depth += nesting(&line);
            bytes.extend(line);
        }
        // Parsing again behind blank lines makes the error name the line of the input.
        let placed = |text: &str, error| {
            ("\n".repeat(lines_before) + text)
                .parse::<Document>()
                .err()
                .unwrap_or(error)
        };
        let parse = |text: String| {
            text.trim_end()
                .parse()
                .map_err(|error| placed(text.trim_end().trim_start_matches('\u{feff}'), error))
        };
        Ok(Some(text(bytes, lines_before).and_then(parse)))
    }
}

/// How many more lists and objects a line opens than it closes.
fn nesting(line: &[u8]) -> isize {
    let (mut depth, mut is_in_string, mut bytes) = (0, false, line.iter());
    while let Some(byte) = bytes.next() {
        match (byte, is_in_string) {
            (b'"', _) => is_in_string = !is_in_string,
            (b'\\', true) => drop(bytes.next()),
            (b'{' | b'[', false) => depth += 1,
            (b'}' | b']', false) => depth -= 1,
            _ => {}
        }
    }
    depth
}
