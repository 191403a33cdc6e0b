//! Repeatable feeds of invented people, items and titles, in no key order.

use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;

const SURNAMES: [&str; 7] =
    ["Example", "Testová", "O'Sample", "Müstermann", "Примерова", "Placeholder", "Nguyễn-Mock"];
const FORENAMES: [&str; 5] = ["Ada", "José", "Mei", "Анна", "Kofi"];
const TOWNS: [&str; 3] = ["Exampleton", "Sampleby", "Mock &amp; Dummy"];

/// A different eight-digit number for each index, since the modulus is prime.
fn scatter(index: usize) -> usize {
    (index * 61_543 + 7) % 99_999_989
}

fn section(
    out: &mut impl Write,
    table: &str,
    action: &str,
    head: &str,
    fields: &[(&str, &str)],
) -> Result<()> {
    writeln!(out, "<{table}>\n{head}<record-action>{action}</record-action>")?;
    fields
        .iter()
        .try_for_each(|(name, value)| writeln!(out, "<{table}-{name}>{value}</{table}-{name}>"))?;
    writeln!(out, "</{table}>")
}

/// About 3 KB: a person, two addresses, one right, and two IDs with PINs.
#[rustfmt::skip]
fn patron(out: &mut impl Write, index: usize, has_moved: bool, id_action: &str) -> Result<()> {
    let n = scatter(index);
    let (surname, forename, campus_id) = (SURNAMES[n % 7], FORENAMES[n % 5], format!("U{n:08}"));
    writeln!(out, "<patron-record>")?;
    section(out, "z303", "A", &format!(
        "<match-id-type>02</match-id-type>\n<match-id>{campus_id}</match-id>\n"), &[
        ("name", &format!("{surname}, {forename}")), ("last-name", surname), ("first-name", forename),
        ("birth-date", &format!("{}{:02}{:02}", 1950 + n % 57, 1 + n % 12, 1 + n % 28)),
        ("title", ""), ("gender", ""), ("budget", ""), ("note-1", "%"), ("delinq-1", "%"), ("delinq-n-1", "%"),
        ("field-1", &format!("Faculty {}", n % 60)), ("user-type", "REG"), ("profile-id", "STUDENT"),
        ("home-library", "MAIN"), ("ill-library", "ILL"), ("ill-total-limit", "0050"), ("ill-active-limit", "0005"),
        ("title-req-limit", "0020"), ("con-lng", "ENG"), ("alpha", "L"), ("export-consent", "N"),
        ("send-all-letters", "Y"), ("plain-html", "H"), ("want-sms", "N"),
    ])?;
    for (kind, street) in [("01", "Invented Street"), ("02", "Campus Way")] {
        section(out, "z304", "A", "", &[
            ("address-type", kind), ("sequence", kind), ("address-0", &format!("{forename} {surname}")),
            ("address-1", &format!("{} {street}", 1 + n % 700 + usize::from(has_moved))), ("address-2", TOWNS[n % 3]),
            ("address-3", ""), ("zip", &format!("{:05}", n % 100_000)), ("telephone", &format!("555-01{:02}", n % 100)),
            ("email-address", &format!("u{n:08}@example.org")), ("date-from", "20260901"), ("date-to", "20300831"),
        ])?;
    }
    section(out, "z305", "A", "", &[
        ("sub-library", "XXX50"), ("bor-status", ["01", "02", "03"][n % 3]), ("bor-type", "UG"),
        ("registration-date", "20260901"), ("expiry-date", if has_moved { "20310630" } else { "20300630" }),
    ])?;
    for (kind, data) in [("01", &format!("29{:012}", n * 6007)), ("02", &campus_id)] {
        section(out, "z308", id_action, "", &[
            ("key-type", kind), ("key-data", data), ("verification", &format!("{:09}", n / 3)),
            ("verification-type", "00"), ("status", "AC"), ("encryption", "H"),
        ])?;
    }
    writeln!(out, "</patron-record>")
}

fn write(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::with_capacity(1 << 20, File::create(path)?);
    content(&mut out)?;
    out.into_inner()?.sync_all()
}

/// On the second night, 2% have moved and 0.5% are new.
pub fn patrons(path: &Path, count: usize, is_second_night: bool, id_action: &str) -> Result<()> {
    write(path, |out| {
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<p-file-20>")?;
        for index in 0..if is_second_night { count + count / 200 } else { count } {
            patron(out, index, is_second_night && index % 50 == 0, id_action)?;
        }
        writeln!(out, "</p-file-20>")
    })
}

/// The query that signs in the patron with this index.
pub fn sign_in(index: usize) -> String {
    format!("op=bor-auth&bor_id=U{:08}&verification={:09}", scatter(index), scatter(index) / 3)
}

/// A feed of the one patron with this index.
pub fn one_patron(index: usize) -> Result<Vec<u8>> {
    let mut xml = b"<p-file-20>".to_vec();
    patron(&mut xml, index, false, "A")?;
    xml.extend(b"</p-file-20>");
    Ok(xml)
}

/// An export with the columns of `samples/students.csv`.
pub fn students(count: usize) -> String {
    let row = |n: usize| {
        let born = format!("{:02}/{:02}/{}", 1 + n % 12, 1 + n % 28, 1950 + n % 57);
        let (surname, forename, level) = (SURNAMES[n % 7], FORENAMES[n % 5], ["UG", "PG"][n % 2]);
        format!(
            "{n},{surname}{},{forename},,{born},{level},Enrolled,U{n}@example.org,(555) 01{:02}\n",
            n % 9973,
            n % 100
        )
    };
    let header =
        include_str!("../../samples/students.csv").split_inclusive('\n').take(1).map(String::from);
    header.chain((0..count).map(scatter).map(row)).collect()
}

/// The barcodes of the first `count` students.
pub fn cards(count: usize) -> String {
    let rows = (0..count).map(scatter).map(|n| format!("{n},29{n:012}\n"));
    ["Student ID,Card\n".to_owned()].into_iter().chain(rows).collect()
}

/// Two items for each of `count / 2` records.
pub fn items(path: &Path, count: usize) -> Result<()> {
    write(path, |out| {
        writeln!(
            out,
            "doc-number,barcode,sub-library,collection,material,item-status,call-no-type,call-no,price"
        )?;
        (0..count).try_for_each(|index| {
            let (n, doc_number) = (scatter(index), 1 + index / 2);
            let library = ["MAIN", "LAW", "MED"][n % 3];
            writeln!(
                out,
                "{doc_number},39{n:012},{library},GEN,BOOK,01,0,QA{}.{} .E{} {},{}.00",
                n % 900,
                n % 97,
                n % 89,
                1950 + n % 75,
                n % 80
            )
        })
    })
}

pub fn records(path: &Path, count: usize) -> Result<()> {
    write(path, |out| {
        (1..=count).try_for_each(|number| {
            let n = scatter(number);
            writeln!(out, "{number:09} LDR   L 00000nam^^2200000^a^4500")?;
            writeln!(out, "{number:09} 1001  L $$a{}, {}", SURNAMES[n % 7], FORENAMES[n % 5])?;
            writeln!(
                out,
                "{number:09} 24510 L $$aInvented studies in topic{} :$$bthe case of place{}",
                n % 20_000,
                n % 3001
            )
        })
    })
}
