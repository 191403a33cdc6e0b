//! This module notices when a JSON file is only a part of a web service's reply. A file may hold
//! several pages, one after another, and is complete if the last of them is the reply's last.

use super::Partial;
use crate::text::Value;

const NEXT_KEYS: [&str; 9] = [
    "next",
    "odatanextlink",
    "nextlink",
    "nextpage",
    "nextpagetoken",
    "nextcursor",
    "nexturl",
    "nextrecordsurl",
    "hasmore",
];
const TOTAL_KEYS: [&str; 7] = [
    "total",
    "totalresults",
    "odatacount",
    "totalcount",
    "totalrecords",
    "totalrecordcount",
    "totalsize",
];
/// The objects in which services put the facts about a page.
const PAGING_KEYS: [&str; 7] =
    ["meta", "metadata", "paging", "pagination", "page", "pageinfo", "links"];
/// The keys that explain a failure. They count only on a page that has no list of records.
const FAILURE_KEYS: [&str; 5] = ["message", "detail", "errorcode", "errormessage", "fault"];

/// What the keys around the records have said so far.
#[derive(Default)]
pub struct Paging {
    pub records: u64,
    total: u64,
    next_key: Option<Value>,
    error_line: Option<u64>,
    page_line: u64,
    page_has_list: bool,
    page_explains_failure: bool,
}

/// Returns true for a key under which a reply reports errors. Its value is never the records.
pub fn is_error_key(key: &str) -> bool {
    ["error", "errors", "odata_error"].contains(&key)
}

impl Paging {
    pub fn start_page(&mut self, line: u64) {
        self.page_line = line;
        self.next_key = None;
        self.page_has_list = false;
        self.page_explains_failure = false;
    }

    pub fn start_list(&mut self) {
        self.page_has_list = true;
    }

    pub fn end_page(&mut self) {
        if self.page_explains_failure && !self.page_has_list {
            self.error_line.get_or_insert(self.page_line);
        }
    }

    /// Notes a simple value. `path` has the keys that lead to it, and `records` those that lead to
    /// the list of records, if that is known yet.
    pub fn note(&mut self, path: &[Value], records: &[Value], text: &str) {
        let Some((key, parents)) = path.split_last() else { return };
        if ["", "false", "0"].contains(&text) {
            return;
        }
        let is_one_of = |key: &str, keys: &[&str]| keys.contains(&key.replace('_', "").as_str());
        if is_error_key(&path[0]) {
            self.error_line.get_or_insert(self.page_line);
        }
        self.page_explains_failure |= is_one_of(&path[0], &FAILURE_KEYS);
        let is_about_page =
            records.starts_with(parents) || parents.iter().any(|key| is_one_of(key, &PAGING_KEYS));
        if !is_about_page {
            return;
        }
        if let Some(next) = path.iter().find(|key| is_one_of(key, &NEXT_KEYS)) {
            self.next_key = Some(next.clone());
        } else if key == "rel" && text == "next" {
            self.next_key = Some(text.into());
        } else if is_one_of(key, &TOTAL_KEYS)
            && let Ok(total) = text.parse()
        {
            // The total may shrink while the pages are fetched, so the last one counts.
            self.total = total;
        }
    }

    pub fn partial(&self) -> Option<Partial> {
        let Self { records, total, .. } = *self;
        if let Some(line) = self.error_line {
            Some(Partial::ErrorPage(line))
        } else if let Some(key) = &self.next_key {
            Some(Partial::NextPage(key.clone()))
        } else {
            (records < total).then_some(Partial::BelowTotal { records, total })
        }
    }
}
