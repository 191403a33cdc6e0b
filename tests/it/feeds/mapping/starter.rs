//! `map`.

use crate::support::xlsx::workbook;
use crate::support::*;

fn started(sheet: impl AsRef<[u8]>) -> (Sandbox, Run) {
    let site = Sandbox::new();
    let mapping = site.write("feed", sheet).run("map feed").exits(0).stdout;
    let run = site
        .write("m.toml", mapping)
        .run("load feed --map m.toml --var library=LAW --var status=01");
    (site, run)
}

#[test]
fn it_keeps_the_whole_name_and_finds_a_key_that_has_values() {
    for (sheet, name) in [
        ("Student ID,Name,Surname\n417,Ada,Example\n", "Example, Ada"),
        ("ID;Name;Vorname\n417;Beispiel;Ada\n", "Beispiel, Ada"),
        ("Matrikelnummer;Nachname;Vorname;Status WS 2026\n417;Beispiel;Ada;ja\n", "Beispiel, Ada"),
        ("Matricule;Nom;Prénom\n417;Exemple;Ada\n", "Exemple, Ada"),
        ("Matrícula,Nombre,Apellidos\n417,Ada Eva,Ejemplo\n", "Ejemplo, Ada Eva"),
        ("ID,Name,Surname\n417,Ada Example,Example\n", "Ada Example"),
        ("ID,Last,First,Status,Library\n417,Null,Ada,Active,Main\n", "Null, Ada"),
        ("ID,Last,First\n417,NULL,ADA\n", "NULL, ADA"),
        ("SIS ID,First Name,Last Name,Student Number\n417,Ada,Example,\n", "Example, Ada"),
        ("ID,Name,,Email\n,Last,First,\n417,Example,Ada,a@example.org\n", "Example, Ada"),
    ] {
        for sheet in [sheet.into(), workbook(&sheet.replace(';', ","))] {
            let (site, run) = started(sheet);
            run.exits(0).says("Read 1: 1 new");
            assert_eq!(site.get("z303", "name"), name);
            assert!(site.ids().ends_with("02 417"), "{name}");
        }
    }
}

#[test]
fn it_leaves_a_todo_where_it_cannot_tell() {
    for (sheet, key) in [
        ("ID,Surname,Rufname\n417,Example,Ada\n", "z303.first-name"),
        ("ID,Name,Imię\n417,Example,Ada\n", "z303.first-name"),
        ("ID,Last,First\n,Example,Ada\n", "z303.match-id"),
        ("ID,Last,First,Card expires on\n417,Example,Ada,2027-01-31\n", "z305.expiry-date"),
    ] {
        started(sheet).1.exits(2).says(&format!("{key}: it is still TODO"));
    }
}

#[test]
fn it_knows_student_systems_and_leaves_out_disabled_accounts() {
    let entry = |id: &str, flags: u32| {
        format!(
            "dn: x\nsn: Example\ngivenName: Ada\nsAMAccountName: {id}\nuserAccountControl: {flags}\naccountExpires: 0\nmail: a@example.org\n\n"
        )
    };
    for sheet in [
        "SPRIDEN_ID,SPRIDEN_LAST_NAME,SPRIDEN_FIRST_NAME,GOREMAL_EMAIL_ADDRESS\nA1,Example,Ada,a@example.org\n".to_owned(),
        "EMPLID,LAST_NAME,FIRST_NAME,EMAIL_ADDR\nA1,Example,Ada,a@example.org\n".to_owned(),
        r#"{"Report_Entry": [{"Worker_ID": "A1", "Legal_Last_Name": "Example", "Legal_First_Name": "Ada", "Primary_Work_Email": "a@example.org"}]}"#.to_owned(),
        entry("a1", 512) + &entry("a2", 514),
    ] {
        let (site, run) = started(&sheet);
        run.exits(0).says("Read 1: 1 new");
        assert_eq!(site.get("z304", "email-address"), "a@example.org");
        site.run("load feed --map m.toml --var library=LAW --var status=01 --now 2026-12-22T03:00:00").says("1 unchanged");
    }
}

#[test]
fn it_proposes_an_id_pattern_and_never_replaces_a_mapping() {
    let site = Sandbox::new();
    site.write("feed", "ID,Name\nS100417,Ada Example\nS100418,Bruno Sample\nTotal,2\n");
    site.run("map feed --output m.toml").exits(0);
    assert!(site.read("m.toml").contains("\nid-pattern = '[A-Z][0-9]{6}'\n"));
    site.run("map feed --output m.toml").exits(2).says("Name a new file");
    site.write("feed", "ID,Name\n417,Ada Example\nguest,Bruno Sample\n")
        .run("map feed")
        .never_says("id-pattern");
}
