//! The same people as plain CSV, as JSON, and with their cards in a second file.

use std::fs;

use itertools::Itertools;

use super::{FEW_ROUNDS, LARGE, Result, SMALL, Series, feeds, file20, remove};

pub const MAPPING: &str = "[z303]\nmatch-id-type = '02'\nmatch-id = '{{ student_id | pad(8) }}'
name = '{{ last_name }}, {{ first_name }}'\n[[z304]]\nemail-address = '{{ e_mail }}'
[[z305]]\nsub-library = 'LAW'\nbor-status = \"{{ '02' if level == 'PG' else '01' }}\"
[[z308]]\nkey-type = '02'\nkey-data = '{{ student_id | pad(8) }}'\n[[z308]]\nkey-type = '01'\n";
pub const JOIN: &str = "key-data = '{{ cards.card }}'\n[joins.cards]\nfile = 'joined.csv'\nkey = 'student_id'\non = 'student_id'\n";

fn write(count: usize) -> Result<()> {
    let (students, cards) = (feeds::students(count), feeds::cards(count));
    let with_card = |(row, card): (&str, &str)| {
        format!("{row},{}", card.rsplit(',').next().unwrap_or_default())
    };
    let rows = students.lines().zip(cards.lines()).map(with_card).collect_vec();
    let object = |row: &String| {
        let members =
            rows[0].split(',').zip(row.split(',')).map(|(key, text)| format!("{key:?}: {text:?}"));
        format!("{{{}}}", members.format(", "))
    };
    fs::write("people.json", format!("[{}]", rows[1..].iter().map(object).join(",\n")))?;
    fs::write("people.csv", rows.join("\n") + "\n")?;
    Ok(fs::write("joined.csv", cards)?)
}

pub fn kinds() -> Result<()> {
    fs::write("plain.toml", format!("{MAPPING}key-data = '{{{{ card }}}}'"))?;
    fs::write("join.toml", format!("{MAPPING}{JOIN}"))?;
    fs::write(
        "group.toml",
        format!("{MAPPING}{JOIN}[input]\nperson = 'student_id'\nrank = 'level'"),
    )?;
    let works = [
        ("plain CSV", "csv", "plain"),
        ("JSON", "json", "plain"),
        ("CSV and a join", "csv", "join"),
        ("joined and grouped", "csv", "group"),
    ];
    let [mut small, mut large] = <[[Series; 4]; 2]>::default();
    for (count, rounds, all) in [(SMALL, FEW_ROUNDS, &mut small), (LARGE, 1, &mut large)] {
        write(count)?;
        for _ in 0..rounds {
            for ((_, form, mapping), series) in
                works.iter().zip(&mut *all).skip(usize::from(count == LARGE))
            {
                remove(&["new.db"]);
                series.0.push(file20(&format!("load people.{form} --map {mapping}.toml --db new.db --key-file key --report report.xml"))?);
            }
        }
    }
    for (index, (name, ..)) in works.iter().enumerate() {
        small[index].print(&format!("100,000 people, {name}"), Some(("plain CSV", &small[0])));
    }
    for (index, (name, ..)) in works.iter().enumerate().skip(1) {
        let times = large[index].seconds() / small[index].seconds();
        large[index].print(&format!("1,000,000, {name} ({times:.1} x)"), None);
    }
    Ok(())
}
