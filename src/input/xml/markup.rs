//! This module finds where comments, CDATA sections and processing instructions end. The parser and
//! the recovery from a broken record both use it, so that they agree on which text is markup.
//!
//! The difficulty is that a value may contain `<!--` by accident, and would then hide the records
//! after it.

/// A kind of markup whose content is not read as tags.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OpaqueMarkup {
    Comment,
    Cdata,
    Instruction,
}

impl OpaqueMarkup {
    /// Returns the kind of markup that starts at the start of `text`, if any.
    pub fn opened_by(text: &str) -> Option<Self> {
        let all = [Self::Comment, Self::Cdata, Self::Instruction];
        all.into_iter().find(|kind| text.starts_with(kind.opener()))
    }

    pub fn opener(self) -> &'static str {
        match self {
            Self::Comment => "<!--",
            Self::Cdata => "<![CDATA[",
            Self::Instruction => "<?",
        }
    }

    pub fn closer(self) -> &'static str {
        match self {
            Self::Comment => "-->",
            Self::Cdata => "]]>",
            Self::Instruction => "?>",
        }
    }
}

/// The place where a comment, CDATA section or processing instruction ends.
#[derive(Debug, PartialEq)]
pub enum MarkupEnd<'a> {
    Closed {
        content: &'a str,
        length: usize,
        holds_records: bool,
    },
    /// The opening characters are only part of a value, as in `<note>a <? b</note>`.
    Stray,
    /// It contains records that it may not have been meant to hide. Neither loading them nor
    /// skipping them is safe, so the file is refused.
    Runaway,
    /// More of the file must be read to find out.
    Unknown,
}

/// The text of the file from some markup onwards, as far as it has been read.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub text: &'a str,
    /// True if no more text will be added, because the file has ended or the limit on a record's
    /// size is reached.
    pub is_final: bool,
    pub is_in_record: bool,
}

/// Finds the end of the comment, CDATA section or processing instruction at the start of `window`.
pub fn find_end<'a>(
    kind: OpaqueMarkup,
    window: Window<'a>,
    is_record: impl Fn(&str) -> bool,
) -> MarkupEnd<'a> {
    let after = &window.text[kind.opener().len()..];
    let is_in_value = window.is_in_record && tags(after).next().is_some_and(|tag| tag.closes);
    let not_meant = if is_in_value { MarkupEnd::Stray } else { MarkupEnd::Runaway };
    let Some((content, following)) = after.split_once(kind.closer()) else {
        return if window.is_final { not_meant } else { MarkupEnd::Unknown };
    };
    let mut holds_records = false;
    let mut has_left_a_record = false;
    let mut open = 0;
    for tag in tags(content).filter(|tag| is_record(tag.name)) {
        match (tag.closes, open) {
            (true, 0) => has_left_a_record |= window.is_in_record && !holds_records,
            (true, _) => open -= 1,
            (false, _) => {
                holds_records = true;
                open += 1;
            }
        }
    }
    if holds_records && content.contains(kind.opener()) {
        // The closing characters belong to a later one of the same kind.
        return not_meant;
    }
    if holds_records && has_left_a_record {
        return MarkupEnd::Runaway;
    }
    if open > 0 && !window.is_in_record {
        // It contains a record's start tag without the end tag. That is harmless if it only
        // mentions the tag, but not if the rest of the record follows.
        match tags(following).find(|tag| is_record(tag.name)) {
            Some(tag) if tag.closes => return MarkupEnd::Runaway,
            None if !window.is_final => return MarkupEnd::Unknown,
            _ => {}
        }
    }
    MarkupEnd::Closed { content, length: window.text.len() - following.len(), holds_records }
}

/// Splits the content of a processing instruction into its name and the rest.
pub fn instruction(content: &str) -> (&str, &str) {
    let content = content.trim();
    content.split_once(char::is_whitespace).unwrap_or((content, ""))
}

pub fn local_name(name: &str) -> &str {
    name.rsplit_once(':').map_or(name, |(_, local)| local)
}

/// A start tag or an end tag.
pub struct Tag<'a> {
    /// The name without a namespace prefix.
    pub name: &'a str,
    pub closes: bool,
}

impl<'a> Tag<'a> {
    /// Returns the tag at the start of `text`, or `None` if there is none or its name is not
    /// complete.
    pub fn at(text: &'a str) -> Option<Self> {
        let tag = text.strip_prefix('<')?;
        let name = tag.strip_prefix('/').unwrap_or(tag);
        let end = name
            .bytes()
            .position(|b| matches!(b, b'<' | b'>' | b'/') || b.is_ascii_whitespace())?;
        Some(Self { name: local_name(&name[..end]), closes: name.len() < tag.len() })
    }
}

fn tags(text: &str) -> impl Iterator<Item = Tag<'_>> {
    memchr::memchr_iter(b'<', text.as_bytes()).filter_map(|at| Tag::at(&text[at..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_enclosure_ends_where_it_was_meant_to_or_not_at_all() {
        for (text, is_in_record, expected) in [
            ("<!-- a -- b --><r>", false, "Closed"),
            ("<!-- <r>x</r> --><r>", false, "Closed"),
            ("<!-- each <r> is one --><r></r>", false, "Closed"),
            ("<!-- a -><r></r><!-- b -->", false, "Runaway"),
            ("<!-- a -><r></r><r><v>--></v></r>", false, "Runaway"),
            ("<!-- never <r></r>", false, "Runaway"),
            ("<!-- x</v></r><r></r>", true, "Stray"),
            ("<? x</v></r><r></r><?pi?>", true, "Stray"),
            ("<![CDATA[x</v></r><r><v>]]></v></r>", true, "Runaway"),
        ] {
            let window = Window { text, is_final: true, is_in_record };
            let reach =
                find_end(OpaqueMarkup::opened_by(text).unwrap(), window, |name| name == "r");
            assert!(format!("{reach:?}").starts_with(expected), "{text}: {reach:?}");
        }
    }
}
