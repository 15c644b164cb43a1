//! The text of an interval: written in ISO 8601, and read in each of PostgreSQL's four styles.

use super::Interval;

const SECOND: i128 = 1_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;

/// Each part has its own sign, so that every `IntervalStyle` reads it alike.
pub(super) fn spell(interval: Interval) -> String {
    let sign = if interval.microseconds() < 0 { "-" } else { "" };
    let micros = i128::from(interval.microseconds()).abs();
    let mut date = String::new();
    for (count, unit) in [(interval.months(), 'M'), (interval.days(), 'D')] {
        if count != 0 {
            date.push_str(&format!("{count}{unit}"));
        }
    }
    let mut time = String::new();
    for (count, unit) in [(micros / HOUR, 'H'), (micros % HOUR / MINUTE, 'M')] {
        if count != 0 {
            time.push_str(&format!("{sign}{count}{unit}"));
        }
    }
    if micros % MINUTE != 0 || (date.is_empty() && time.is_empty()) {
        let seconds = format!("{}.{:06}", micros % MINUTE / SECOND, micros % SECOND);
        let seconds = seconds.trim_end_matches('0').trim_end_matches('.');
        time.push_str(&format!("{sign}{seconds}S"));
    }
    if time.is_empty() {
        format!("P{date}")
    } else {
        format!("P{date}T{time}")
    }
}

pub(super) fn read(text: &str) -> Option<Interval> {
    let mut sum = Sum::default();
    if let Some(parts) = text.strip_prefix('P') {
        sum.add_iso(parts)?;
    } else if let Some(words) = text.strip_prefix("@ ") {
        sum.add_words(words.strip_suffix(" ago").unwrap_or(words))?;
        if words.ends_with(" ago") {
            sum.negate();
        }
    } else if text.contains(|c: char| c.is_ascii_alphabetic()) {
        sum.add_words(text)?;
    } else {
        sum.add_standard(text)?;
    }
    Some(Interval::new(
        sum.months.try_into().ok()?,
        sum.days.try_into().ok()?,
        sum.micros.try_into().ok()?,
    ))
}

#[derive(Default)]
struct Sum {
    months: i128,
    days: i128,
    micros: i128,
}

impl Sum {
    fn negate(&mut self) {
        *self = Self {
            months: -self.months,
            days: -self.days,
            micros: -self.micros,
        };
    }

    fn add(&mut self, number: &str, unit: &str) -> Option<()> {
        match unit {
            "year" => self.months += whole(number)? * 12,
            "mon" => self.months += whole(number)?,
            "week" => self.days += whole(number)? * 7,
            "day" => self.days += whole(number)?,
            "hour" => self.micros += whole(number)? * HOUR,
            "min" => self.micros += whole(number)? * MINUTE,
            "sec" => self.micros += seconds(number)?,
            _ => return None,
        }
        Some(())
    }

    /// `1Y2M-3DT4H5M6.5S`
    fn add_iso(&mut self, parts: &str) -> Option<()> {
        if parts.is_empty() {
            return None;
        }
        let mut is_time = false;
        for part in parts.split_inclusive(|c: char| c.is_ascii_uppercase()) {
            if part == "T" && !is_time {
                is_time = true;
                continue;
            }
            let (number, letter) = part.split_at_checked(part.len() - 1)?;
            let unit = if is_time {
                time_unit(letter)?
            } else {
                date_unit(letter)?
            };
            self.add(number, unit)?;
        }
        Some(())
    }

    /// `1 year 2 mons -3 days +04:05:06.5`, or with `4 hours 5 mins 6.5 secs`.
    fn add_words(&mut self, text: &str) -> Option<()> {
        let mut words = text.split(' ');
        while let Some(word) = words.next() {
            if word.contains(':') {
                self.micros += clock(word)?;
            } else if text != "0" {
                self.add(word, words.next()?.trim_end_matches('s'))?;
            }
        }
        Some(())
    }

    /// `+1-2 -3 +4:05:06.5`, or with one sign for all, as in `-3 4:05:06.5`.
    fn add_standard(&mut self, text: &str) -> Option<()> {
        let has_own_signs = text.contains(" +") || text.contains(" -");
        let is_negated = text.starts_with('-') && !has_own_signs;
        let words = if is_negated { &text[1..] } else { text };
        for word in words.split(' ') {
            let (sign, digits) = signed(word);
            if word.contains(':') {
                self.micros += clock(word)?;
            } else if let Some((years, months)) = digits.split_once('-') {
                self.months += sign * (whole(years)? * 12 + whole(months)?);
            } else if text.contains(':') || text == "0" {
                self.days += whole(word)?;
            } else {
                // A bare number has no unit.
                return None;
            }
        }
        if is_negated {
            self.negate();
        }
        Some(())
    }
}

fn date_unit(letter: &str) -> Option<&'static str> {
    match letter {
        "Y" => Some("year"),
        "M" => Some("mon"),
        "W" => Some("week"),
        "D" => Some("day"),
        _ => None,
    }
}

fn time_unit(letter: &str) -> Option<&'static str> {
    match letter {
        "H" => Some("hour"),
        "M" => Some("min"),
        "S" => Some("sec"),
        _ => None,
    }
}

fn signed(number: &str) -> (i128, &str) {
    match number.strip_prefix('-') {
        Some(digits) => (-1, digits),
        None => (1, number.strip_prefix('+').unwrap_or(number)),
    }
}

fn whole(number: &str) -> Option<i128> {
    number.parse::<i64>().ok().map(i128::from)
}

/// Seconds with at most six places, as microseconds.
fn seconds(number: &str) -> Option<i128> {
    let (sign, digits) = signed(number);
    let (before, after) = digits.split_once('.').unwrap_or((digits, ""));
    if after.len() > 6 || !after.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    Some(sign * (whole(before)? * SECOND + whole(&format!("{after:0<6}"))?))
}

fn clock(word: &str) -> Option<i128> {
    let (sign, digits) = signed(word);
    let (hours, rest) = digits.split_once(':')?;
    let (minutes, rest) = rest.split_once(':')?;
    Some(sign * (whole(hours)? * HOUR + whole(minutes)? * MINUTE + seconds(rest)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_comes_back_from_its_spelling() {
        for micros in [
            0,
            1,
            -500_000,
            10_000_000,
            3_600_000_000,
            i64::MIN,
            i64::MAX,
        ] {
            for interval in [
                Interval::new(0, 0, micros),
                Interval::new(i32::MIN, i32::MAX, micros),
            ] {
                assert_eq!(read(&spell(interval)), Some(interval));
            }
        }
        assert_eq!(
            spell(Interval::new(14, -3, -90_500_000)),
            "P14M-3DT-1M-30.5S"
        );
    }

    #[test]
    fn what_is_no_exact_interval_is_not_read() {
        for text in [
            "",
            "P",
            "5",
            "infinity",
            "P1.5D",
            "PT0.0000001S",
            "P9999999999D",
            "3 fortnights",
            "Pé",
        ] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
