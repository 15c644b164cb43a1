//! Files as people save them: with a byte-order mark, in UTF-16, with CRLF or blank lines,
//! pretty-printed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::string::FromUtf8Error;

use encoding_rs_io::DecodeReaderBytesBuilder;
use rowfold::{Document, Error};
use rowfold_core::error;
use rowfold_core::limits::DOCUMENT_BYTES;

use crate::failure::{Failure, Outcome};

/// One byte more than a document may have, to tell when it has more.
const READ_LIMIT: u64 = DOCUMENT_BYTES as u64 + 1;

/// A file, or standard input, as UTF-8.
pub fn open(path: Option<&Path>) -> Outcome<Box<dyn BufRead>> {
    match path {
        Some(path) if path != Path::new("-") => {
            let file = File::open(path).map_err(|cause| unreadable_file(path, cause))?;
            decoded(BufReader::new(file)).map_err(|cause| unreadable_file(path, cause))
        }
        _ => decoded(io::stdin().lock()).map_err(unreadable_input),
    }
}

fn decoded(mut bytes: impl BufRead + 'static) -> io::Result<Box<dyn BufRead>> {
    // JSON starts with ASCII, so a zero byte gives away UTF-16 that has no mark.
    let encoding = match bytes.fill_buf()? {
        [0, 1..=255, ..] => Some(encoding_rs::UTF_16BE),
        [1..=255, 0, ..] => Some(encoding_rs::UTF_16LE),
        _ => None,
    };
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(bytes);
    Ok(Box::new(BufReader::new(decoder)))
}

fn unreadable_file(path: &Path, cause: io::Error) -> Failure {
    Failure::Unreadable(path.display().to_string(), cause)
}

fn unreadable_input(cause: io::Error) -> Failure {
    Failure::Unreadable("the input".into(), cause)
}

pub fn read_whole(path: &Path) -> Outcome<String> {
    let mut reader = open(Some(path))?.take(READ_LIMIT);
    let mut bytes = vec![];
    reader
        .read_to_end(&mut bytes)
        .map_err(|cause| unreadable_file(path, cause))?;
    text(bytes, 0).map_err(|error| Failure::InFile(path.display().to_string(), error))
}

fn text(bytes: Vec<u8>, lines_before: usize) -> Result<String, Error> {
    if bytes.len() > DOCUMENT_BYTES {
        return Err(error!(
            LimitExceeded,
            "the document is larger than {DOCUMENT_BYTES} bytes\nhelp: send it in parts"
        ));
    }
    String::from_utf8(bytes).map_err(|cause| not_utf8(&cause, lines_before))
}

fn not_utf8(cause: &FromUtf8Error, lines_before: usize) -> Error {
    let valid_length = cause.utf8_error().valid_up_to();
    let valid = String::from_utf8_lossy(&cause.as_bytes()[..valid_length]);
    let last_line = valid.rsplit('\n').next().unwrap_or_default();
    let line = lines_before + valid.split('\n').count();
    let column = last_line.chars().count() + 1;
    error!(
        Syntax,
        "the text is not UTF-8 at line {line} column {column}\nhelp: save it as UTF-8"
    )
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

    /// The next document, or what is wrong with it.
    pub fn next(&mut self) -> Outcome<Option<Result<Document, Error>>> {
        let Some(mut bytes) = self.line_with_text()? else {
            return Ok(None);
        };
        let lines_before = self.lines_read - 1;
        // A line that was cut short gets its answer at once. Only one that ends where a formatter
        // breaks goes on.
        if matches!(last_visible(&bytes), Some(b'{' | b'[' | b',')) {
            self.read_rest(&mut bytes)?;
        }
        Ok(Some(parse(bytes, lines_before)))
    }

    /// Adds lines to a document's first, until it is closed or the next one starts.
    fn read_rest(&mut self, bytes: &mut Vec<u8>) -> Outcome {
        let mut depth = nesting(bytes);
        while depth > 0 && bytes.len() <= DOCUMENT_BYTES {
            let Some(line) = self.line()? else { break };
            if depth == 1 && line.starts_with(b"{") {
                let expects_value = matches!(last_visible(bytes), Some(b'[' | b':'));
                if !expects_value {
                    self.held = Some(line);
                    break;
                }
            }
            depth += nesting(&line);
            bytes.extend(line);
        }
        Ok(())
    }

    fn line_with_text(&mut self) -> Outcome<Option<Vec<u8>>> {
        while let Some(line) = self.line()? {
            if !line.trim_ascii().is_empty() {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    fn line(&mut self) -> Outcome<Option<Vec<u8>>> {
        if let Some(line) = self.held.take() {
            return Ok(Some(line));
        }
        let mut line = vec![];
        let mut reader = self.input.by_ref().take(READ_LIMIT);
        reader
            .read_until(b'\n', &mut line)
            .map_err(unreadable_input)?;
        if line.len() > DOCUMENT_BYTES && !line.ends_with(b"\n") {
            self.input.skip_until(b'\n').map_err(unreadable_input)?;
        }
        self.lines_read += 1;
        if line.is_empty() {
            return Ok(None);
        }
        Ok(Some(line))
    }
}

fn parse(bytes: Vec<u8>, lines_before: usize) -> Result<Document, Error> {
    let text = text(bytes, lines_before)?;
    let text = text.trim_end();
    let error = match text.parse() {
        Ok(document) => return Ok(document),
        Err(error) => error,
    };
    // Parsing again behind blank lines makes the error name the line of the input.
    let placed = "\n".repeat(lines_before) + text.trim_start_matches('\u{feff}');
    let placed_error = placed.parse::<Document>().err();
    Err(placed_error.unwrap_or(error))
}

fn last_visible(bytes: &[u8]) -> Option<&u8> {
    bytes.trim_ascii_end().last()
}

/// How many more lists and objects a line opens than it closes.
fn nesting(line: &[u8]) -> isize {
    let mut depth = 0;
    let mut is_in_string = false;
    let mut bytes = line.iter();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' if is_in_string => {
                bytes.next();
            }
            b'{' | b'[' if !is_in_string => depth += 1,
            b'}' | b']' if !is_in_string => depth -= 1,
            _ => {}
        }
    }
    depth
}
