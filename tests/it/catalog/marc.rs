//! Catalogue records in the forms and kinds that Aleph has, and finding them.

use crate::support::*;

fn binary(fields: &[(&str, &[u8])]) -> Vec<u8> {
    let (mut directory, mut data) = (String::new(), Vec::new());
    for (tag, text) in fields {
        directory += &format!("{tag}{:04}{:05}", text.len() + 1, data.len());
        data.extend([text, &b"\x1e"[..]].concat());
    }
    let base = 25 + directory.len();
    [
        format!("{:05}nam a22{base:05} a 4500{directory}\x1e", base + data.len() + 1).as_bytes(),
        &data,
        b"\x1d",
    ]
    .concat()
}

fn found(site: &Sandbox, words: &str) -> String {
    site.run(&format!("index search {words}"))
        .stdout
        .lines()
        .map(|line| line[..9].trim_start_matches('0'))
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn every_form_gives_the_record() {
    let slim = "<record><controlfield tag='001'>7</controlfield><datafield tag='245' ind1='1' ind2='0'><subfield code='a'>Łódź</subfield></datafield></record>";
    let oai = "<oai_marc><fixfield id='001'>7</fixfield><varfield id='245' i1='1' i2='0'><subfield label='a'>Łódź</subfield></varfield></oai_marc>";
    let harvested = |record| {
        format!(
            "<OAI-PMH><ListRecords><record><header status='deleted'/></record><record><header/><metadata>{record}</metadata></record></ListRecords></OAI-PMH>"
        )
    };
    for file in [
        [binary(&[("001", b"7"), ("245", "10\x1faŁódź".as_bytes())]), b"\r\n".into()].concat(),
        oai.into(),
        format!(
            "<present><record><doc_number>7</doc_number><metadata>{}</metadata></record></present>",
            oai.replace(">7<", ">ocm1<")
        )
        .into(),
        harvested(slim).into(),
        harvested(oai).into(),
    ] {
        let site = Sandbox::new();
        site.write("f", file).run("docs load f").exits(0).says("Read 1: 1 new");
        assert_eq!(site.get("z00", "library doc-number title"), "BIB|000000007|Łódź");
    }
}

#[test]
fn a_faulty_binary_record_costs_no_other() {
    let record = |number: &[u8], title: &[u8]| {
        binary(&[("001", number), ("245", &[b"10\x1fa", title].concat())])
    };
    let mut shifted = record(b"3", b"C");
    shifted.insert(50, b'x');
    let file =
        [record(b"1", b"\xe2e"), record(b"2", b"a\0b"), shifted, record(b"4", b"D")].concat();
    let site = Sandbox::new();
    site.write("f", &file[..file.len() - 3]).run("docs load f").exits(2).says("cut off");
    site.write("f", file)
        .run("docs load f")
        .rejects("is in MARC-8")
        .says("245 holds a NUL")
        .says("directory does not fit");
    site.docs("5 24510 L $$aa\0b", "").rejects("245 holds a NUL");
    assert_eq!(site.get("z00", "title"), "D");
}

#[test]
fn a_001_that_is_no_system_number_can_be_given_one() {
    let site = Sandbox::new();
    site.write("f", binary(&[("001", b"ocn1"), ("245", b"10\x1faOwls")]));
    site.run("docs load f").rejects("--assign-numbers");
    site.run("docs load f --assign-numbers").exits(0).says("cur-id 900000001.");
    site.run("docs load f").exits(0).says("1 unchanged");
    site.docs("1 FMT   L HO\n1 004   L ocn1", "").exits(0);
    assert_eq!(site.get("z00", "parent"), "000000000; 900000001");
}

#[test]
fn an_item_finds_its_title_through_the_administrative_record() {
    let site = Sandbox::new();
    site.docs("1 24510 L $$aOwls\n2 24510 L $$aHerons\n3 24510 L $$aWrens", "");
    site.items("doc-number,barcode,sub-library,item-status,call-no,hol-doc-number\n1,B1,MAIN,01,ZZ9,\n4,B2,MAIN,01,YY8,9", "");
    site.run("index run");
    assert_eq!(found(&site, "ZZ9"), "1");
    let records = "1 FMT   L AD\n1 LKR   L $$aADM$$lXXX01$$b000000002\n2 FMT   L AU\n2 1001  L $$aHeading\n\
                   9 FMT   L HO\n9 004   L 1\n9 LKR   L $$aHOL$$lXXX01$$b3";
    site.docs(records, "").says("3 new").says("Warnings: 0");
    site.run("index run");
    assert_eq!(
        ["ZZ9", "YY8", "owls", "herons", "heading"].map(|word| found(&site, word)),
        ["2", "3", "1", "2", ""]
    );
    site.set("call-no", "XX7");
    assert_eq!(site.queue(), "2026 BIB 2");
}

#[test]
fn a_number_that_comes_twice_gets_a_warning() {
    let twice = "1 24510 L $$aOwls\n2 24510 L $$aHerons\n1 650 0 L $$aBirds";
    Sandbox::new()
        .docs(twice, "")
        .says("Record 3, line 3: system number 000000001 was in the file before");
}

#[test]
fn numbers_and_other_scripts_are_found() {
    let site = Sandbox::new();
    let titles = [
        "978-1-86197-876-9 (pbk.) 0317-847X",
        "9780306406157",
        "中国图书馆历史",
        "ประวัติศาสตร์ไทย",
        "Tolʹstoĭ and the Qurʼān",
        "किताब",
        "कुतुब",
        "L’histoire",
        "としょかんのれきし",
        "T︠s︡vetaeva",
    ];
    site.docs(
        &(1..)
            .zip(titles)
            .map(|(number, title)| format!("{number} 24510 L $$a{title}\n"))
            .collect::<String>(),
        "",
    );
    site.run("index run");
    for (words, number) in [
        ("9781861978769 0317847x 978-1-86197-876-9", "1"),
        ("978-0-306-40615-7", "2"),
        ("图书馆", "3"),
        ("馆图", ""),
        ("ศาสตร์", "4"),
        ("tolstoi quran Qur'an tolʹstoĭ", "5"),
        ("किताब", "6"),
        ("histoire l'histoire hist*", "8"),
        ("れきし", "9"),
        ("tsvetaeva", "10"),
    ] {
        assert_eq!(found(&site, words), number, "{words}");
    }
}

#[test]
fn the_first_releases_index_is_brought_up_to_date() {
    let site = Sandbox::first_release();
    assert_eq!([found(&site, "9781861978769"), found(&site, "图书馆")], ["1", "1"]);
}
