//! What is markup, and what only looks like it. Parsing and recovery both ask here.

/// The kinds of markup whose content is not read as tags.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Enclosure {
    Comment,
    Cdata,
    Instruction,
}

impl Enclosure {
    /// The one that `text` opens.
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

/// How far an enclosure reaches.
#[derive(Debug, PartialEq)]
pub enum Reach<'a> {
    Closed {
        content: &'a str,
        length: usize,
        holds_records: bool,
    },
    /// The opener is part of a value, and encloses nothing.
    Stray,
    /// It takes in records that it may not have been meant to. They can be neither loaded nor
    /// passed over, so the file cannot be read.
    Runaway,
    /// The window ends too soon to tell.
    Unknown,
}

/// The text from some markup onwards.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub text: &'a str,
    /// No more will be added: the file has ended, or the limit of a record is reached.
    pub is_final: bool,
    pub is_in_record: bool,
}

/// Finds the end of the enclosure that `window` starts with.
pub fn reach<'a>(
    kind: Enclosure,
    window: Window<'a>,
    is_record: impl Fn(&str) -> bool,
) -> Reach<'a> {
    let after = &window.text[kind.opener().len()..];
    let is_in_value = window.is_in_record && tags(after).next().is_some_and(|tag| tag.closes);
    let not_meant = if is_in_value { Reach::Stray } else { Reach::Runaway };
    let Some((content, following)) = after.split_once(kind.closer()) else {
        return if window.is_final { not_meant } else { Reach::Unknown };
    };
    let (mut holds_records, mut has_left_a_record, mut open) = (false, false, 0);
    for tag in tags(content).filter(|tag| is_record(tag.name)) {
        match (tag.closes, open) {
            (true, 0) => has_left_a_record |= window.is_in_record && !holds_records,
            (true, _) => open -= 1,
            (false, _) => (holds_records, open) = (true, open + 1),
        }
    }
    if holds_records && content.contains(kind.opener()) {
        // The closer is that of a later enclosure.
        return not_meant;
    }
    if holds_records && has_left_a_record {
        return Reach::Runaway;
    }
    if open > 0 && !window.is_in_record {
        // Either it speaks of a record's tag, or it ends half-way through a record.
        match tags(following).find(|tag| is_record(tag.name)) {
            Some(tag) if tag.closes => return Reach::Runaway,
            None if !window.is_final => return Reach::Unknown,
            _ => {}
        }
    }
    Reach::Closed { content, length: window.text.len() - following.len(), holds_records }
}

/// An instruction's content as its target and the rest.
pub fn instruction(content: &str) -> (&str, &str) {
    let content = content.trim();
    content.split_once(char::is_whitespace).unwrap_or((content, ""))
}

pub fn local_name(name: &str) -> &str {
    name.rsplit_once(':').map_or(name, |(_, local)| local)
}

pub struct Tag<'a> {
    /// Without a namespace prefix.
    pub name: &'a str,
    pub closes: bool,
}

impl<'a> Tag<'a> {
    /// The tag that `text` starts with, if its name ends there.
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
            let reach = reach(Enclosure::opened_by(text).unwrap(), window, |name| name == "r");
            assert!(format!("{reach:?}").starts_with(expected), "{text}: {reach:?}");
        }
    }
}
